# Two nodes on PostgreSQL, behind HAProxy. See docs/deploying.md.

x-capbridge: &capbridge
  build: ..
  environment:
    # The password stays out of the URL, so it needs no escaping and is not kept in the volume.
    CAPBRIDGE_DATABASE_URL: postgresql://capbridge@database/capbridge
    PGPASSWORD: &password ${CAPBRIDGE_DATABASE_PASSWORD:?set it in deploy/.env}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *capbridge
  volumes:
    - data:/data:ro
    - ./capbridge.toml:/data/capbridge.toml:ro
  depends_on:
    init: { condition: service_completed_successfully }
  restart: unless-stopped
  stop_grace_period: 30s

services:
  database:
    image: postgres:15
    environment:
      POSTGRES_USER: capbridge
      POSTGRES_PASSWORD: *password
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      # By TCP: while the image sets itself up, a passing server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=capbridge]
      interval: 2s
      retries: 60
    restart: unless-stopped

  # Makes the keys, the tables and the first token, once.
  init:
    <<: *capbridge
    entrypoint: [sh, -c]
    command: ["test -e /data/capbridge.toml || capbridge init /data"]
    volumes:
      - data:/data
    healthcheck: { disable: true }
    depends_on:
      database: { condition: service_healthy }

  node1: *node
  node2: *node

  balancer:
    image: haproxy:2.6
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    ports:
      - ${CAPBRIDGE_LISTEN:-127.0.0.1:8080}:8080
    depends_on: [node1, node2]
    restart: unless-stopped

volumes:
  data:
  database:
