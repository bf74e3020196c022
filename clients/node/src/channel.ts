// How to open a gRPC channel to each of the caller's addresses.
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { checkServerIdentity, type ConnectionOptions } from "node:tls";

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
  // gRPC's own retries would only hold copies of the requests.
  "grpc.enable_retries": 0,
};

/** TLS may not send an IP address as the server's name, and gRPC always sends one. */
const NO_NAME = "ip-address.invalid";

export interface Route {
  target: string;
  authority: string;
  /** The same as gRPC's, for a connection of our own. */
  tls?: ConnectionOptions;
  /** It is set for a bare address without TLS, but not for `http://` or a Unix socket. */
  isPlaintextUnasked: boolean;
  /** Whether the channel is the caller's. */
  isLent: boolean;
  open(): grpc.Client;
}

export function routesOf(addresses: string | readonly string[], options: ClientOptions): Route[] {
  const listed: unknown[] = [addresses].flat();
  if (listed.length === 0 || !listed.every((address) => typeof address === "string")) {
    throw new TypeError('the address must be text such as "host:port", or an array of such');
  }
  const routes = listed.flatMap(split).map((address) => routeOf(address, options));
  if (routes[0].isLent) return [routes[0]];
  const bare = routes.find((route) => route.isPlaintextUnasked)?.authority;
  if (bare !== undefined && routes.some((route) => route.tls)) {
    const cause = `${bare} would be called in plaintext, though another address has https://`;
    throw new TypeError(`${cause}; write https://${bare}, or http://${bare} to allow that`);
  }
  return routes;
}

export function checkTokenMayGo({ target, authority, isPlaintextUnasked }: Route): void {
  const host = hostOf(authority).toLowerCase();
  const isLoopback = ["localhost", "::1"].includes(host) || (isIP(host) && host.startsWith("127."));
  if (isLoopback || !isPlaintextUnasked) return;
  const cures = `write https://${authority} for TLS, or http://${authority} to allow that`;
  throw new TypeError(`the token would go to ${target} in plaintext; ${cures}`);
}

/** gRPC would give the whole of `ipv4:a,b` as the authority, which servers refuse. */
function split(address: string): string[] {
  return /^ipv[46]:/.test(address) ? address.replace(/^ipv.:\/*/, "").split(",") : [address];
}

function routeOf(address: string, options: ClientOptions): Route {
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
  const target = targetOf(address);
  const authority = target.replace(/^dns:(\/\/[^/]*\/)?(?!\d+$)/, "");
  const host = tlsServerName || (target.startsWith("unix:") ? "localhost" : hostOf(authority));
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
  const ca = pem("tlsCa", tlsCa, "CERTIFICATE");
  const key = pem("tlsKey", tlsKey, "PRIVATE KEY");
  const cert = pem("tlsCert", tlsCert, "CERTIFICATE");
  const credentials = isTls
    ? grpc.credentials.createSsl(ca, key, cert, verify)
    : grpc.credentials.createInsecure();
  const interceptors = [...(options.interceptors ?? [])];
  const all: grpc.ClientOptions = { ...settings, interceptors, ...options.channelOptions };
  const name = all["grpc.ssl_target_name_override"] ?? host;
  const roots = isTls && !ca && process.env.GRPC_DEFAULT_SSL_ROOTS_FILE_PATH;
  const tls: ConnectionOptions = {
    ca: roots ? readFileSync(roots) : ca,
    key,
    cert,
    servername: name,
    ALPNProtocols: ["h2"],
    checkServerIdentity: verify.checkServerIdentity ?? checkServerIdentity,
  };
  const isLent = all.channelOverride !== undefined;
  return {
    target,
    authority,
    tls: isTls ? tls : undefined,
    isPlaintextUnasked: !isTls && !isLent && !/^(http:\/\/|unix:)/.test(address),
    isLent,
    open: () => new grpc.Client(target, credentials, all),
  };
}

function hostOf(authority: string): string {
  return authority.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
}

function targetOf(address: string): string {
  if (!/^https?:\/\//.test(address)) return address.replace(/^unix:\/\//, "unix:");
  const { hostname, port, protocol } = new URL(address);
  return `${hostname}:${port || (protocol === "http:" ? 80 : 443)}`;
}

function pem(
  option: string,
  given: string | Uint8Array | undefined,
  label: string,
): Buffer | undefined {
  if (given === undefined) return undefined;
  const bytes = Buffer.from(given);
  if (bytes.includes(`${label}-----`)) return bytes;
  throw new TypeError(`${option} holds no ${label} in PEM form; give the file's content`);
}
