# Builds the examples that need it.
.PHONY: all node go
all: node go

node:
	rm -rf node/build && mkdir node/build
	cd ../../clients/node && npm ci --ignore-scripts --no-audit --no-fund && npm pack --pack-destination $(CURDIR)/node/build
	cd node && rm -rf node_modules && npm install --no-audit --no-fund --no-save --no-package-lock ./build/*.tgz

go:
	cd ../../clients/go && go build -o $(CURDIR)/go/build/solve $(CURDIR)/go/main.go
