# POSTGRES_PASSWORD=... PAIRGP_API_KEYS=... docker compose up --build --scale worker=4
name: pairgp

x-settings: &settings
  PAIRGP_DATABASE_URL: postgresql://pairgp@postgres:5432/pairgp
  PAIRGP_BROKER_URL: redis://redis:6379/0
  # Kept out of the URL, where some characters would need escaping.
  PGPASSWORD: &password ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in the environment or in .env}
  # The other settings are passed through. One that is empty keeps its default.
  PAIRGP_PRETRAINED: ${PAIRGP_PRETRAINED:-}
  PAIRGP_SECRETS_DIR: ${PAIRGP_SECRETS_DIR:-}
  PAIRGP_LEASE_SECONDS: ${PAIRGP_LEASE_SECONDS:-}
  PAIRGP_ANSWER_SECONDS: ${PAIRGP_ANSWER_SECONDS:-}
  PAIRGP_KEEP_FITS_DAYS: ${PAIRGP_KEEP_FITS_DAYS:-}
  PAIRGP_CACHE_BYTES: ${PAIRGP_CACHE_BYTES:-}
  PAIRGP_LOG_FORMAT: ${PAIRGP_LOG_FORMAT:-}
  PAIRGP_LOG_LEVEL: ${PAIRGP_LOG_LEVEL:-}
  PAIRGP_KEEP_EVENTS_DAYS: ${PAIRGP_KEEP_EVENTS_DAYS:-}
  PAIRGP_KEEP_AUDIT_DAYS: ${PAIRGP_KEEP_AUDIT_DAYS:-}
  PAIRGP_MAX_BODY_BYTES: ${PAIRGP_MAX_BODY_BYTES:-}
  PAIRGP_MAX_BYTES_IN_FLIGHT: ${PAIRGP_MAX_BYTES_IN_FLIGHT:-}
  PAIRGP_MAX_READ_BYTES: ${PAIRGP_MAX_READ_BYTES:-}
  PAIRGP_MAX_READ_SECONDS: ${PAIRGP_MAX_READ_SECONDS:-}
  PAIRGP_MAX_NESTING: ${PAIRGP_MAX_NESTING:-}
  PAIRGP_MAX_JSON_VALUES: ${PAIRGP_MAX_JSON_VALUES:-}
  PAIRGP_MAX_QUEUED_FITS: ${PAIRGP_MAX_QUEUED_FITS:-}
  PAIRGP_MAX_OUTPUTS: ${PAIRGP_MAX_OUTPUTS:-}
  PAIRGP_MAX_POINTS: ${PAIRGP_MAX_POINTS:-}
  PAIRGP_MAX_DIMENSIONS: ${PAIRGP_MAX_DIMENSIONS:-}
  PAIRGP_MAX_COORDINATES: ${PAIRGP_MAX_COORDINATES:-}
  PAIRGP_MAX_PAIRS: ${PAIRGP_MAX_PAIRS:-}
  PAIRGP_MAX_PREDICTION_POINTS: ${PAIRGP_MAX_PREDICTION_POINTS:-}
  PAIRGP_MAX_SAMPLES: ${PAIRGP_MAX_SAMPLES:-}
  PAIRGP_MAX_SAMPLE_POINTS: ${PAIRGP_MAX_SAMPLE_POINTS:-}
  PAIRGP_MAX_REPLY_VALUES: ${PAIRGP_MAX_REPLY_VALUES:-}

x-pairgp: &pairgp
  build: .
  init: true
  restart: unless-stopped

services:
  api:
    <<: *pairgp
    environment:
      <<: *settings
      PAIRGP_API_KEYS: ${PAIRGP_API_KEYS:?Set PAIRGP_API_KEYS in the environment or in .env}
      PAIRGP_ROOT_PATH: ${PAIRGP_ROOT_PATH:-}
      PAIRGP_READ_KEYS: ${PAIRGP_READ_KEYS:-}
      PAIRGP_ALLOW_OPEN_ACCESS: ${PAIRGP_ALLOW_OPEN_ACCESS:-}
      PAIRGP_CORS_ORIGINS: ${PAIRGP_CORS_ORIGINS:-}
      PAIRGP_WEBHOOKS: ${PAIRGP_WEBHOOKS:-}
      PAIRGP_WEBHOOK_SECRET: ${PAIRGP_WEBHOOK_SECRET:-}
      PAIRGP_WEBHOOK_SECONDS: ${PAIRGP_WEBHOOK_SECONDS:-}
      PAIRGP_WEBHOOK_TEAMS: ${PAIRGP_WEBHOOK_TEAMS:-}
    # Keys travel in the clear, so other machines should come through a proxy that adds TLS.
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      postgres:
        condition: service_healthy
      redis:
        condition: service_healthy

  worker:
    <<: *pairgp
    command: ["pairgp", "worker"]
    environment:
      <<: *settings
      # Processes in each container. Unset, each starts one for every core that it may use.
      PAIRGP_WORKERS: ${PAIRGP_WORKERS:-}
    # The image's check asks the API, which a worker does not run.
    healthcheck:
      test: ["CMD", "pairgp", "probe"]
      interval: 30s
    # The API migrates the database before it turns healthy.
    depends_on:
      api:
        condition: service_healthy

  postgres:
    image: postgres:16
    restart: unless-stopped
    # Two for each worker process and 40 for the API: enough for seven workers on 32 cores. The default is 100.
    command: ["postgres", "-c", "max_connections=500"]
    environment:
      POSTGRES_USER: pairgp
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, as the temporary server of the first start answers on the socket only.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "pairgp"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing to save: the database is the ledger, and lost messages are published again.
    command: ["redis-server", "--save", ""]
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 5s
      retries: 12

volumes:
  database:
