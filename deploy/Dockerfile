# From the repository's root: docker build -f deploy/Dockerfile -t scarecrow:0.1.1 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked

FROM debian:bookworm-slim
# For calling a server whose certificate a public authority has signed.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /source/target/release/scarecrow /usr/local/bin/scarecrow
USER 65532:65532
ENV SCARECROW_LISTEN=0.0.0.0:50051 \
    SCARECROW_METRICS_LISTEN=0.0.0.0:9090 \
    SCARECROW_LOG_FORMAT=json
EXPOSE 50051 9090
# The metrics port answers whatever TLS and tokens the gRPC port requires.
HEALTHCHECK --interval=10s --timeout=6s \
    CMD ["sh", "-c", "exec scarecrow health --metrics-listen \"$SCARECROW_METRICS_LISTEN\""]
ENTRYPOINT ["scarecrow"]
CMD ["serve"]
