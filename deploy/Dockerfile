# From the repository's root: docker build -f deploy/Dockerfile -t scarecrow:0.2.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked && packaging/notices > /notices \
    && packaging/image-root target/release/scarecrow /notices /image

# packaging/build supplies this stage ready-made, and so needs no base image.
FROM scratch AS root
COPY --from=build /image/ /

FROM scratch
# That stage holds the files of the image and nothing else.
# hadolint ignore=DL3067
COPY --from=root / /
USER 65532:65532
ENV PATH=/usr/local/bin \
    SCARECROW_LISTEN=0.0.0.0:50051 \
    SCARECROW_METRICS_LISTEN=0.0.0.0:9090 \
    SCARECROW_LOG_FORMAT=json
EXPOSE 50051 9090
# The metrics port answers whatever TLS and tokens the gRPC port requires.
HEALTHCHECK --interval=10s --timeout=6s CMD ["scarecrow", "health", "--metrics-listen"]
ENTRYPOINT ["scarecrow"]
CMD ["serve"]
