// Opens a gRPC channel from the caller's options.
import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";

import * as grpc from "@grpc/grpc-js";

import type { ClientOptions } from "./types.js";

const SETTINGS: grpc.ChannelOptions = {
  "grpc.enable_http_proxy": 0,
  // For a name with several addresses.
  "grpc.service_config": JSON.stringify({ loadBalancingConfig: [{ round_robin: {} }] }),
  // Shorter than the pauses between attempts, each of which then meets a new connection.
  "grpc.initial_reconnect_backoff_ms": 200,
  "grpc.max_reconnect_backoff_ms": 1000,
  "grpc.use_local_subchannel_pool": 1,
  // A frozen server fails its calls. A long solve does not, since it answers pings.
  "grpc.keepalive_time_ms": 15_000,
  "grpc.keepalive_timeout_ms": 45_000,
  // gRPC's own retries would only hold copies of the requests.
  "grpc.enable_retries": 0,
};

/** TLS may not send an IP address as the server's name, and gRPC always sends one. */
const NO_NAME = "ip-address.invalid";

export function openChannel(address: string, options: ClientOptions): grpc.Client {
  const { tlsCa, tlsCert, tlsKey, tlsServerName, compression } = options;
  const hasTlsOptions = [tlsCa, tlsCert, tlsKey, tlsServerName].some(
    (value) => value !== undefined,
  );
  if (hasTlsOptions && address.startsWith("http://")) {
    throw new TypeError(`${address} is plaintext, but TLS options are set; use https://`);
  }
  if ((tlsCert === undefined) !== (tlsKey === undefined)) {
    throw new TypeError("tlsCert and tlsKey go together");
  }
  const settings = { ...SETTINGS };
  if (compression) settings["grpc.default_compression_algorithm"] = grpc.compressionAlgorithms.gzip;
  if (tlsServerName) {
    settings["grpc.ssl_target_name_override"] = settings["grpc.default_authority"] = tlsServerName;
  }
  const isTls = hasTlsOptions || address.startsWith("https://");
  const authority = target(address).replace(/^(dns:(\/\/[^/]*\/)?|ipv[46]:)/, "");
  const host = tlsServerName || authority.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
  const verify: grpc.VerifyOptions = {};
  if (isTls && isIP(host)) {
    settings["grpc.ssl_target_name_override"] = NO_NAME;
    settings["grpc.default_authority"] =
      isIP(tlsServerName ?? "") === 6 ? `[${host}]` : tlsServerName || authority;
    // Node 22's own check takes an IPv6 address for a name.
    verify.checkServerIdentity = (_, { raw }) =>
      new X509Certificate(raw).checkIP(host)
        ? undefined
        : new Error(`the address ${host} is not among the certificate's altnames`);
  }
  const credentials = isTls
    ? grpc.credentials.createSsl(
        pem("tlsCa", tlsCa, "CERTIFICATE"),
        pem("tlsKey", tlsKey, "PRIVATE KEY"),
        pem("tlsCert", tlsCert, "CERTIFICATE"),
        verify,
      )
    : grpc.credentials.createInsecure();
  const interceptors = [...(options.interceptors ?? [])];
  return new grpc.Client(target(address), credentials, {
    ...settings,
    interceptors,
    ...options.channelOptions,
  });
}

function target(address: string): string {
  if (!/^https?:\/\//.test(address)) return address.replace(/^unix:\/\//, "unix:");
  const { hostname, port, protocol } = new URL(address);
  return `${hostname}:${port || (protocol === "http:" ? 80 : 443)}`;
}

function pem(option: string, given: string | Uint8Array | undefined, label: string): Buffer | null {
  if (given === undefined) return null;
  const bytes = Buffer.from(given);
  if (bytes.includes(`${label}-----`)) return bytes;
  throw new TypeError(`${option} holds no ${label} in PEM form; give the file's content`);
}
