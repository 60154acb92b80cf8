# export VALKEY_PASSWORD=$(openssl rand -hex 24) TRAH_TOKENS=ada:$(openssl rand -hex 24)
# docker compose -f docker/compose.yaml up --detach --scale worker=3
name: trah

x-trah: &trah
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 40s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    valkey:
      condition: service_healthy

x-store: &store
  TRAH_REDIS_URL: redis://:${VALKEY_PASSWORD:?set it to letters and digits}@valkey:6379/0

services:
  valkey:
    image: valkey/valkey:9-alpine
    command:
      - valkey-server
      - --port
      - "6379"
      - --dir
      - /data
      - --requirepass
      - ${VALKEY_PASSWORD:?set it to letters and digits}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
      - --hash-max-listpack-value
      - "1024"
    environment:
      REDISCLI_AUTH: ${VALKEY_PASSWORD:?set it to letters and digits}
    volumes:
      - jobs:/data
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, "valkey-cli ping | grep -q PONG"]
      interval: 5s
      start_period: 120s

  api:
    <<: *trah
    command: [serve]
    environment:
      <<: *store
      TRAH_TOKENS: ${TRAH_TOKENS:?set it to owner:token pairs}
      TRAH_WORKERS: "0"
      TRAH_RESULTS: /data/results
    volumes:
      - results:/data
    ports:
      - ${TRAH_PUBLISH:-127.0.0.1:8000}:8000

  worker:
    <<: *trah
    command: [worker]
    environment:
      <<: *store
      TRAH_WORKERS: "1"
      TRAH_NCORES: ${TRAH_NCORES:-2}
      TRAH_MEMORY: ${TRAH_MEMORY:-4}
      TRAH_QUEUES: ${TRAH_QUEUES:-default}
    # The image's check asks the API. A worker shows that it lives in the metric trah_workers.
    healthcheck:
      disable: true

volumes:
  jobs:
  results:
