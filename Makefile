GO ?= go
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
BUILD = CGO_ENABLED=0 $(GO) build -trimpath -ldflags '-s -w -X github.com/cachetwin/cachetwin/internal/cli.version=$(VERSION)'
# The race detector needs a C compiler, so it is used where there is one.
RACE ?= $(shell [ "$$($(GO) env CGO_ENABLED)" = 1 ] && command -v "$$($(GO) env CC)" >/dev/null && echo -race)

.PHONY: build demo test bench clean

build:
	$(BUILD) -o bin/ ./cmd/...

demo: build
	bin/cachetwin compare

# One package at a time: several tests replay against a clock.
test:
	$(GO) test $(RACE) -p 1 -timeout 15m $(TESTFLAGS) ./...

bench: build
	$(GO) run ./internal/bench $(BENCH)

clean:
	rm -rf bin
