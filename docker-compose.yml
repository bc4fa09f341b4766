# Copy deploy/compose.env.example to .env and fill it in, then: docker compose up -d --build
name: finned-tube-qc

x-common: &common
  restart: unless-stopped
  logging:
    driver: json-file
    options: { max-size: 20m, max-file: "5" }

x-qc: &qc
  <<: *common
  image: finned-tube-qc
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 15s
  env_file: .env # every QC_* setting, and those of S3 and of a proxy
  environment:
    # These three are inside the container: `volumes` and `ports` say what they are outside it.
    QC_DATA_DIR: /var/lib/qc
    QC_INBOX_DIR: /srv/inbox
    QC_HOST: 0.0.0.0
    QC_DATABASE_URL: ${QC_DATABASE_URL:-postgresql://qc@postgres:5432/qc}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    QC_BROKER_URL: ${QC_BROKER_URL:-redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0}
    QC_SECRET_KEY: ${QC_SECRET_KEY:?set it in .env}
    QC_PUBLIC_URL: ${QC_PUBLIC_URL:?set it in .env}
    QC_WORKERS: ${QC_WORKERS:-1}
    QC_BACKUPS_KEPT: ${QC_BACKUPS_KEPT:-7}
    QC_LOG_FORMAT: ${QC_LOG_FORMAT:-json}
  volumes:
    - data:/var/lib/qc
    - ${INBOX:-inbox}:/srv/inbox
    - ${BACKUPS:-backups}:/srv/backups
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-checked: &checked
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 60s

services:
  web:
    <<: *qc
    build: { context: ., dockerfile: deploy/Dockerfile }
    pull_policy: missing
    command: [qc, web]
    ports: ["${LISTEN:-127.0.0.1:8000}:${QC_PORT:-8000}"]
    healthcheck: { <<: *checked, test: [CMD, qc, web, --check] }

  # Each measures one scan at a time (QC_WORKERS), so the count is the number of cores given to the gauge.
  worker:
    <<: *qc
    command: [qc, worker]
    deploy:
      replicas: ${WORKERS:-2}
    healthcheck: { <<: *checked, test: [CMD, qc, worker, --check] }

  sweeper:
    <<: *qc
    command: [qc, sweeper]
    healthcheck: { <<: *checked, test: [CMD, qc, sweeper, --check] }

  redis:
    <<: *common
    image: redis:7-bookworm
    command: [redis-server, --port, "6379", --dir, /data, --appendonly, "yes", --requirepass, "${REDIS_PASSWORD:?}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?}
    volumes: ["redis:/data"]
    healthcheck: { <<: *checked, interval: 5s, test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"] }

  postgres:
    <<: *common
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: qc
      POSTGRES_DB: qc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    # Over TCP, because during its first start the image runs a server that has only a local socket.
    healthcheck: { <<: *checked, interval: 5s, test: [CMD, pg_isready, -h, 127.0.0.1, -p, "5432", -U, qc] }

volumes:
  data:
  inbox:
  backups:
  redis:
  postgres:
