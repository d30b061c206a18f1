# Twitch -> publisher -> Kafka -> Flink -> PostgreSQL -> dashboard, on one machine. See docs/runners.md.
name: chatbeam

x-chatbeam: &chatbeam
  build: { context: .., dockerfile: deploy/Dockerfile, target: worker }
  entrypoint: [chatbeam]
  init: true
  restart: unless-stopped

x-postgres-login: &postgres-login
  PGPASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}

x-twitch-app: &twitch-app
  TWITCH_CLIENT_ID:
  TWITCH_CLIENT_SECRET:

services:
  kafka:
    image: apache/kafka:4.1.1
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, 'kafka:9092', --list]
      interval: 30s
      start_period: 2m
      start_interval: 5s

  topic:
    image: apache/kafka:4.1.1
    entrypoint: [/opt/kafka/bin/kafka-topics.sh, --bootstrap-server, 'kafka:9092']
    command: [--create, --if-not-exists, --topic, chat, --partitions, '4']
    depends_on:
      kafka: { condition: service_healthy }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: chatbeam
      POSTGRES_DB: chat
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Choose a password for PostgreSQL}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host, localhost, --username, chatbeam, --dbname, chat]
      interval: 5s
      retries: 24

  publisher:
    <<: *chatbeam
    command:
      [publish, 'twitch:${CHANNELS:?Name the Twitch channels, with commas}', --to, 'kafka://kafka:9092/chat']
    environment: *twitch-app
    depends_on:
      topic: { condition: service_completed_successfully }

  # The run starts a Flink cluster of its own, and after a restart resumes from the checkpoints in /data.
  flink:
    <<: *chatbeam
    build: { context: .., dockerfile: deploy/Dockerfile, target: flink }
    command:
      - run
      - kafka://kafka:9092/chat
      - --runner=flink
      - --parallelism=${PARALLELISM:-2}
      - --out=postgres://chatbeam@postgres/chat
      - --rules-from=postgres://chatbeam@postgres/chat
    environment:
      <<: [*postgres-login, *twitch-app]
      CHATBEAM_CACHE_DIR: /data/cache
    volumes: [flink:/data]
    stop_grace_period: 1m
    depends_on:
      topic: { condition: service_completed_successfully }
      postgres: { condition: service_healthy }

  dashboard:
    <<: *chatbeam
    command: [serve, '--from=postgres://chatbeam@postgres/chat', --host=0.0.0.0, --port=8080]
    environment:
      <<: *postgres-login
      CHATBEAM_TOKEN: ${CHATBEAM_TOKEN:?Choose a token of 16 characters or more for the dashboard}
    ports: ['127.0.0.1:8080:8080']
    depends_on:
      postgres: { condition: service_healthy }
      flink: { condition: service_started }

volumes:
  kafka:
  postgres:
  flink:
