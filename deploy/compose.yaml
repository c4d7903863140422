# Two replicas on one ledger, and a Prometheus that watches them. docs/how-to/deploy.md is the manual.
name: railexpress

x-service: &service
  restart: unless-stopped
  security_opt: [no-new-privileges:true]
  # Every call leaves a line, and Docker's default driver never rotates its files.
  logging: {driver: local}

x-replica: &replica
  <<: *service
  build: ..
  environment:
    RAILEXPRESS_HTTP_LISTEN: 0.0.0.0:8080
    RAILEXPRESS_TLS_CERT: /run/credentials/server.crt
    RAILEXPRESS_TLS_KEY: /run/credentials/server.key
    RAILEXPRESS_TOKENS: /run/credentials/tokens.toml
    RAILEXPRESS_DATABASE: postgresql://railexpress@postgres/railexpress
    # The password. libpq would ignore a .pgpass that user 10001 can read without owning it.
    PGSERVICEFILE: /run/credentials/pg_service.conf
    PGSERVICE: ledger
    # This port is open to the other containers, and is not published.
    RAILEXPRESS_METRICS_LISTEN: 0.0.0.0:9464
    RAILEXPRESS_ALLOW_INSECURE_METRICS: "true"
    # Every call that waits holds its request in memory.
    RAILEXPRESS_MAX_REQUEST_MIB: "64"
    RAILEXPRESS_DRAIN_SECONDS: "15"
  volumes:
    # A folder, because a file that is mounted alone stays the old one when it is replaced.
    - type: bind
      source: ./credentials/server
      target: /run/credentials
      read_only: true
      bind: {create_host_path: false}
  networks: [default, database]
  depends_on:
    postgres: {condition: service_healthy}
  cpus: 2
  mem_limit: 4g
  stop_grace_period: 40s
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

services:
  replica-1:
    <<: *replica
    ports: ["${PUBLISH_ON:-127.0.0.1}:50051:50051", "${PUBLISH_ON:-127.0.0.1}:8443:8080"]

  replica-2:
    <<: *replica
    ports: ["${PUBLISH_ON:-127.0.0.1}:50052:50051", "${PUBLISH_ON:-127.0.0.1}:8444:8080"]

  postgres:
    <<: *service
    image: docker.io/library/postgres:15
    environment:
      POSTGRES_USER: railexpress
      POSTGRES_DB: railexpress
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres-password
    secrets: [postgres-password]
    volumes: [ledger:/var/lib/postgresql/data]
    networks: [database]
    healthcheck:
      # Over TCP, since the image first runs a server on the socket alone to make the database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, railexpress]
      interval: 5s
      start_period: 60s
    cpus: 1
    mem_limit: 1g
    stop_grace_period: 60s

  prometheus:
    <<: *service
    image: docker.io/prom/prometheus:v3.5.0
    volumes: [./prometheus:/etc/prometheus:ro, metrics:/prometheus]
    # It asks for no password, so it stays on loopback.
    ports: ["127.0.0.1:9090:9090"]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 15s
    cpus: 0.5
    mem_limit: 512m
    cap_drop: [ALL]

networks:
  database: {internal: true}

volumes:
  ledger:
  metrics:

secrets:
  postgres-password: {file: ./credentials/postgres-password}
