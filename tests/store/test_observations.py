import numpy as np

from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.store.datasets import create_dataset
from pairgp.store.observations import add_chunks, load_series


def test_a_version_holds_its_own_chunks_and_the_earlier_ones(database):
    first = [Series.of("a", [[1, 2], [3, 4]], [0.1, 1e-30]), Series.of("empty", np.empty((0, 2)), [])]
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x1", "x2")), first, [])
        add_chunks(connection, dataset.id, 2, [Series.of("a", [[5, 6]], [7], [0.5])])

    with database.read() as connection:
        old = load_series(connection, dataset.id, 1, ["empty", "a"])
        new = load_series(connection, dataset.id, 2, ["a"])

    assert list(old) == ["empty", "a"]
    assert old["empty"].x.shape == (0, 2)
    assert (old["a"].y.tolist(), old["a"].noise_sd) == ([0.1, 1e-30], None)
    assert list(new) == ["a"]
    assert new["a"].x.tolist() == [[1, 2], [3, 4], [5, 6]]
    assert new["a"].noise_sd.tolist() == [0, 0, 0.5]


def test_every_version_reads_the_same_whichever_was_loaded_before(database):
    rng, stored, versions = np.random.default_rng(0), {0.0: 0.0}, {1: {0.0: 0.0}}
    with database.write() as connection:
        dataset = create_dataset(connection, None, InputSpace("number", ("x",)), [Series.of("a", [0], [0])], [])
        for version in range(2, 30):
            replaces, x, y = version % 3 == 0, float(version), float(rng.normal())
            x, y = (rng.choice(list(stored)), y if version % 2 else np.nan) if replaces else (x, y)
            add_chunks(connection, dataset.id, version, [Series("a", np.array([[x]]), np.array([y]))], replaces)
            stored = versions[version] = {at: own for at, own in (stored | {x: y}).items() if not np.isnan(own)}

    with database.read() as connection:
        for version in [2, 5, 3, 6, 6, 13, 1, 12, 29, 28]:
            found = load_series(connection, dataset.id, version, ["a"])["a"]
            assert sorted(zip(found.x[:, 0], found.y, strict=True)) == sorted(versions[version].items())
