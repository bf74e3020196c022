package scarecrow.client;

import io.grpc.LoadBalancerProvider;
import io.grpc.LoadBalancerRegistry;
import io.grpc.NameResolverProvider;
import io.grpc.NameResolverRegistry;

/**
 * Registers the parts of gRPC that a fat jar has lost. gRPC finds them through service files, and
 * several of its jars have a file of the same name, of which a fat jar keeps one.
 */
final class Providers {
  private Providers() {}

  static void needForNames() {
    needResolver("dns", "io.grpc.internal.DnsNameResolverProvider");
    needBalancer("round_robin", "io.grpc.util.SecretRoundRobinLoadBalancerProvider$Provider");
    needPickFirst();
  }

  static void needForSockets() {
    needResolver("unix", "io.grpc.netty.shaded.io.grpc.netty.UdsNameResolverProvider");
    needPickFirst();
  }

  private static void needPickFirst() {
    needBalancer("pick_first", "io.grpc.internal.PickFirstLoadBalancerProvider");
  }

  private static void needResolver(String scheme, String className) {
    var registry = NameResolverRegistry.getDefaultRegistry();
    if (registry.getProviderForScheme(scheme) == null) {
      registry.register(make(className, NameResolverProvider.class));
    }
  }

  private static void needBalancer(String policy, String className) {
    var registry = LoadBalancerRegistry.getDefaultRegistry();
    if (registry.getProvider(policy) == null) {
      registry.register(make(className, LoadBalancerProvider.class));
    }
  }

  private static <T> T make(String className, Class<T> kind) {
    try {
      return Class.forName(className).asSubclass(kind).getConstructor().newInstance();
    } catch (ReflectiveOperationException missing) {
      String cure = "keep all of gRPC in your jar, and merge its META-INF/services files";
      String tool = ", as maven-shade's ServicesResourceTransformer does";
      throw new IllegalStateException(className + " is missing; " + cure + tool, missing);
    }
  }
}
