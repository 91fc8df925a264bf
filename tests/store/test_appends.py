from sqlalchemy import func, select

from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.series import Series
from pairgp.store.datasets import create_dataset, lock_dataset
from pairgp.store.observations import load_series
from pairgp.store.schema import chunks, outputs
from pairgp.store.versions import appended


def test_an_append_stores_only_its_own_points_and_old_versions_stay(database):
    with database.write() as connection:
        first = create_dataset(connection, None, InputSpace("number", ("x",)), [Series.of("a", [1, 2], [5, 6])], [])
        appended(connection, lock_dataset(connection, first.id), [Series.of("a", [0], [4], [0.5])], []).write(
            connection
        )
    with database.read() as connection:
        old, new = (load_series(connection, first.id, version, ["a"])["a"] for version in (1, 2))
        assert (old.y.tolist(), old.noise_sd) == ([5, 6], None)
        assert (new.y.tolist(), new.noise_sd.tolist()) == ([5, 6, 4], [0, 0, 0.5])
        assert connection.scalar(select(func.sum(func.length(chunks.c.y)))) == 3 * 8
        assert connection.scalar(select(outputs.c["count"])) == 3
