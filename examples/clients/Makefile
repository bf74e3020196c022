# Builds the examples that need it. README.md lists the toolchains.
PROTO_ROOT := ../../proto
PROTO := scarecrow/v1/solver.proto
JARS := grpc-api grpc-context grpc-core grpc-netty grpc-protobuf grpc-protobuf-lite grpc-stub \
	protobuf guava perfmark-api geronimo-annotation-1.3-spec netty-buffer netty-codec \
	netty-codec-http netty-codec-http2 netty-common netty-handler netty-handler-proxy \
	netty-resolver netty-transport netty-transport-native-unix-common jctools-core
JAR_PATHS := $(JARS:%=/usr/share/java/%.jar)

# Debian's Go libraries are sources on GOPATH, not modules.
export GO111MODULE := off
export GOPATH := $(CURDIR)/go/build:/usr/share/gocode

.PHONY: all node go java
all: node go java

node:
	mkdir -p node/build
	cd ../../clients/node && npm ci --no-audit --no-fund && npm pack --pack-destination $(CURDIR)/node/build
	cd node && rm -rf node_modules && npm install --no-audit --no-fund --no-save --no-package-lock ./build/*.tgz

go:
	mkdir -p go/build/src
	protoc -I $(PROTO_ROOT) $(PROTO) --go_out=go/build/src --go-grpc_out=go/build/src
	cd go && go vet main.go && go build -o build/solve main.go

java:
	mkdir -p java/build/src
	protoc -I $(PROTO_ROOT) $(PROTO) --java_out=java/build/src \
		--plugin=protoc-gen-grpc=/usr/bin/grpc_java_plugin --grpc_out=java/build/src
	javac -cp "$$(echo $(JAR_PATHS) | tr ' ' :)" -d java/build/classes \
		java/Solve.java java/build/src/scarecrow/v1/*.java
	echo "Class-Path: $(JAR_PATHS)" | fold -w 70 | sed '2,$$s/^/ /' > java/build/manifest
	jar -cfme java/build/solve.jar java/build/manifest Solve -C java/build/classes .
