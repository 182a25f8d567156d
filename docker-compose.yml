# An origin, a cache and a client on a private network; see docs/comparing.md.
#
#     docker compose up --exit-code-from client
#     CACHE=proxy POLICY=S3FIFO SIZE=5% TRACE=./access.log RATE=5000 docker compose up --exit-code-from client

x-images: &images
  GO_IMAGE: ${GO_IMAGE:-golang:1.26-bookworm}
  BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
  NGINX_IMAGE: ${NGINX_IMAGE:-nginx:stable}
  VARNISH_IMAGE: ${VARNISH_IMAGE:-varnish:7}

x-trace: &trace
  type: bind
  # Without TRACE this file is not used: the nodes generate a workload.
  source: ${TRACE:-./traces/test.tr}
  target: /input/trace
  read_only: true

x-node: &node
  build:
    context: .
    args: *images
  entrypoint: [bash, /usr/local/share/cachetwin/node.sh]
  environment:
    CACHE: ${CACHE:-nginx}
    POLICY: ${POLICY:-LRU}
    SIZE: ${SIZE:-32MiB}
    RATE: ${RATE:-}
    CONNECTIONS: ${CONNECTIONS:-20}
    TRACE: ${TRACE:-}
  volumes: [*trace]
  networks: [bench]

x-health: &health
  interval: 1s
  timeout: 5s
  retries: 600

services:
  origin:
    <<: *node
    image: ${IMAGE:-cachetwin}-origin
    command: [origin]
    healthcheck:
      <<: *health
      test: [CMD, bash, /usr/local/share/cachetwin/healthy.sh, "9000"]

  cache:
    <<: *node
    image: ${IMAGE:-cachetwin}-${CACHE:-nginx}
    build:
      context: .
      args: *images
      target: ${CACHE:-nginx}
    command: [cache]
    healthcheck:
      <<: *health
      test: [CMD, bash, /usr/local/share/cachetwin/healthy.sh, "7000"]
    depends_on:
      origin:
        condition: service_healthy

  client:
    <<: *node
    image: ${IMAGE:-cachetwin}-client
    command: [client]
    # Root only makes the folder for the logs; the client runs as that folder's owner.
    user: "0:0"
    volumes:
      - *trace
      - ${RESULTS:-./results}:/results
    depends_on:
      cache:
        condition: service_healthy

networks:
  bench:
    internal: true
