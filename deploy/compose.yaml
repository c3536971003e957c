# A whole installation on one machine: PostgreSQL, Redis, emfwatch and its monitoring.
# Secrets come from a file named .env beside this one; see docs/deployment.md.
name: emfwatch

# What every container shares.
x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: {driver: local}

# What the containers that run emfwatch share.
x-emfwatch: &emfwatch
  <<: *confined
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  read_only: true
  tmpfs: [/tmp]
  volumes: ["home:/home/emfwatch"]
  depends_on:
    grants: {condition: service_completed_successfully}
    redis: {condition: service_started}

# The environment of the daemon and the workers.
x-settings: &settings
  EMFWATCH_DATABASE_URL: postgresql://emfwatch_app:${APP_PASSWORD:?}@postgres/emfwatch
  EMFWATCH_BROKER_URL: redis://:${REDIS_PASSWORD:?}@redis/0
  EMFWATCH_SMTP_URL: ${EMFWATCH_SMTP_URL:-}
  EMFWATCH_MAIL_FROM: ${EMFWATCH_MAIL_FROM:-}
  EMFWATCH_WEBHOOK_NETWORKS: ${EMFWATCH_WEBHOOK_NETWORKS:-}
  EMFWATCH_PUBLIC_URL: ${EMFWATCH_PUBLIC_URL:-}

services:
  postgres:
    <<: *confined
    image: postgres:15-bookworm
    user: postgres
    shm_size: 1gb
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
      OWNER_PASSWORD: ${OWNER_PASSWORD:?}
      APP_PASSWORD: ${APP_PASSWORD:?}
      WRITER_PASSWORD: ${WRITER_PASSWORD:?}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./postgres/database.sql:/docker-entrypoint-initdb.d/database.sql:ro
    ports: ["127.0.0.1:5432:5432"]
    healthcheck:
      # The check goes over TCP, since the temporary server that runs database.sql listens only on a socket.
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 5s
      retries: 24

  redis:
    <<: *confined
    image: redis:7-bookworm
    user: redis
    read_only: true
    environment:
      REDIS_PASSWORD: ${REDIS_PASSWORD:?}
    # The password goes in on standard input, since any user can read a command line.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDIS_PASSWORD
        save ""
        END

  # This and `grants` run once at every `up`, before the daemon and the workers start.
  migrate:
    <<: *emfwatch
    command: [migrate]
    restart: "no"
    environment:
      EMFWATCH_DATABASE_URL: postgresql://emfwatch_owner:${OWNER_PASSWORD:?}@postgres/emfwatch
      EMFWATCH_TIME_ZONE: ${EMFWATCH_TIME_ZONE:?}
    depends_on:
      postgres: {condition: service_healthy}

  grants:
    <<: *confined
    image: postgres:15-bookworm
    user: postgres
    command: [psql, --host=postgres, --username=emfwatch_owner, --dbname=emfwatch, --file=/grants.sql]
    restart: "no"
    environment:
      PGPASSWORD: ${OWNER_PASSWORD:?}
    volumes: ["./postgres/grants.sql:/grants.sql:ro"]
    depends_on:
      migrate: {condition: service_completed_successfully}

  daemon:
    <<: *emfwatch
    command: [daemon, --host=0.0.0.0]
    environment:
      <<: *settings
      EMFWATCH_METRICS_TOKEN: ${METRICS_TOKEN:?}
    ports: ["127.0.0.1:8470:8470"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/readyz', timeout=15)"]
      timeout: 20s
      start_period: 1m

  worker:
    <<: *emfwatch
    command: [worker]
    environment: *settings
    stop_grace_period: 1m

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=2y
    volumes: ["prometheus:/prometheus", "./prometheus:/etc/prometheus:ro"]
    secrets: [metrics_token]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    <<: *confined
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
    volumes: ["alertmanager:/alertmanager", "./alertmanager:/etc/alertmanager:ro"]
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]

secrets:
  metrics_token: {environment: METRICS_TOKEN}

volumes:
  home:
  postgres:
  prometheus:
  alertmanager:
  grafana:
