# Any of these can be replaced by an image that has the same programs, and bash.
ARG GO_IMAGE=golang:1.26-bookworm
ARG BASE_IMAGE=debian:bookworm-slim
ARG NGINX_IMAGE=nginx:stable
ARG VARNISH_IMAGE=varnish:7

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags '-s -w' -o /out/usr/local/bin/ ./cmd/cachetwin \
 && mkdir -p /out/usr/local/share \
 && cp -r deploy/compose /out/usr/local/share/cachetwin \
 && cp server/nginx.conf server/default.vcl /out/usr/local/share/cachetwin/ \
 && chmod -R a+rX /out

FROM ${NGINX_IMAGE} AS nginx
COPY --from=build /out/ /
USER 65534:65534

FROM ${VARNISH_IMAGE} AS varnish
COPY --from=build /out/ /
USER 65534:65534

# The default target: cachetwin itself, which is also the origin and the client.
FROM ${BASE_IMAGE} AS proxy
COPY --from=build /out/ /
USER 65534:65534
ENTRYPOINT ["cachetwin"]
