FROM python:3.11-slim

# Code compiled for the builder's own CPU would be compiled again on every other.
ENV PYTHONUNBUFFERED=1 \
    PAIRGP_DATA_DIR=/var/lib/pairgp \
    NUMBA_CACHE_DIR=/var/cache/pairgp \
    NUMBA_CPU_NAME=generic

RUN useradd --uid 10001 --no-log-init --create-home pairgp \
    && install --directory --owner=pairgp "$PAIRGP_DATA_DIR" "$NUMBA_CACHE_DIR"

WORKDIR /src
COPY pyproject.toml constraints.txt ./
COPY app app
COPY migrations migrations
COPY pairgp pairgp
COPY worker worker
RUN ["python", "-m", "pip", "install", "--no-cache-dir", "--constraint", "constraints.txt", "."]

USER 10001
WORKDIR /var/lib/pairgp
# Compile the model now, so that no container has to when it starts.
RUN ["python", "-c", "from pairgp.model.warm import warm_up; warm_up()"]

EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=180s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
CMD ["pairgp", "serve", "--host", "0.0.0.0", "--port", "8000"]
