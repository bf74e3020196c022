package scarecrow.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Filters one part of an instance, so that many machines can share the whole. It has the limits and
 * the errors of SolverService.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class ShortlistServiceGrpc {

  private ShortlistServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "scarecrow.v1.ShortlistService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.ShortlistResponse> getShortlistMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Shortlist",
      requestType = scarecrow.v1.SolveRequest.class,
      responseType = scarecrow.v1.ShortlistResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
  public static io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.ShortlistResponse> getShortlistMethod() {
    io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest, scarecrow.v1.ShortlistResponse> getShortlistMethod;
    if ((getShortlistMethod = ShortlistServiceGrpc.getShortlistMethod) == null) {
      synchronized (ShortlistServiceGrpc.class) {
        if ((getShortlistMethod = ShortlistServiceGrpc.getShortlistMethod) == null) {
          ShortlistServiceGrpc.getShortlistMethod = getShortlistMethod =
              io.grpc.MethodDescriptor.<scarecrow.v1.SolveRequest, scarecrow.v1.ShortlistResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Shortlist"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SolveRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.ShortlistResponse.getDefaultInstance()))
              .setSchemaDescriptor(new ShortlistServiceMethodDescriptorSupplier("Shortlist"))
              .build();
        }
      }
    }
    return getShortlistMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static ShortlistServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceStub>() {
        @java.lang.Override
        public ShortlistServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new ShortlistServiceStub(channel, callOptions);
        }
      };
    return ShortlistServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static ShortlistServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceBlockingV2Stub>() {
        @java.lang.Override
        public ShortlistServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new ShortlistServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return ShortlistServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static ShortlistServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceBlockingStub>() {
        @java.lang.Override
        public ShortlistServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new ShortlistServiceBlockingStub(channel, callOptions);
        }
      };
    return ShortlistServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static ShortlistServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<ShortlistServiceFutureStub>() {
        @java.lang.Override
        public ShortlistServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new ShortlistServiceFutureStub(channel, callOptions);
        }
      };
    return ShortlistServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * The plans of this stream that can matter to required_coverage in any instance that contains
     * them. Solving the shortlists of all parts, joined in order, gives the answer for the whole, and
     * a certificate that holds for the whole. want_certificate is ignored. Pages hold at most 1 MiB.
     * </pre>
     */
    default io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> shortlist(
        io.grpc.stub.StreamObserver<scarecrow.v1.ShortlistResponse> responseObserver) {
      return io.grpc.stub.ServerCalls.asyncUnimplementedStreamingCall(getShortlistMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service ShortlistService.
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public static abstract class ShortlistServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return ShortlistServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service ShortlistService.
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public static final class ShortlistServiceStub
      extends io.grpc.stub.AbstractAsyncStub<ShortlistServiceStub> {
    private ShortlistServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected ShortlistServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new ShortlistServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * The plans of this stream that can matter to required_coverage in any instance that contains
     * them. Solving the shortlists of all parts, joined in order, gives the answer for the whole, and
     * a certificate that holds for the whole. want_certificate is ignored. Pages hold at most 1 MiB.
     * </pre>
     */
    public io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> shortlist(
        io.grpc.stub.StreamObserver<scarecrow.v1.ShortlistResponse> responseObserver) {
      return io.grpc.stub.ClientCalls.asyncBidiStreamingCall(
          getChannel().newCall(getShortlistMethod(), getCallOptions()), responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service ShortlistService.
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public static final class ShortlistServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<ShortlistServiceBlockingV2Stub> {
    private ShortlistServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected ShortlistServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new ShortlistServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * The plans of this stream that can matter to required_coverage in any instance that contains
     * them. Solving the shortlists of all parts, joined in order, gives the answer for the whole, and
     * a certificate that holds for the whole. want_certificate is ignored. Pages hold at most 1 MiB.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<scarecrow.v1.SolveRequest, scarecrow.v1.ShortlistResponse>
        shortlist() {
      return io.grpc.stub.ClientCalls.blockingBidiStreamingCall(
          getChannel(), getShortlistMethod(), getCallOptions());
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service ShortlistService.
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public static final class ShortlistServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<ShortlistServiceBlockingStub> {
    private ShortlistServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected ShortlistServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new ShortlistServiceBlockingStub(channel, callOptions);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service ShortlistService.
   * <pre>
   * Filters one part of an instance, so that many machines can share the whole. It has the limits and
   * the errors of SolverService.
   * </pre>
   */
  public static final class ShortlistServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<ShortlistServiceFutureStub> {
    private ShortlistServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected ShortlistServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new ShortlistServiceFutureStub(channel, callOptions);
    }
  }

  private static final int METHODID_SHORTLIST = 0;

  private static final class MethodHandlers<Req, Resp> implements
      io.grpc.stub.ServerCalls.UnaryMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ServerStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.ClientStreamingMethod<Req, Resp>,
      io.grpc.stub.ServerCalls.BidiStreamingMethod<Req, Resp> {
    private final AsyncService serviceImpl;
    private final int methodId;

    MethodHandlers(AsyncService serviceImpl, int methodId) {
      this.serviceImpl = serviceImpl;
      this.methodId = methodId;
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public void invoke(Req request, io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        default:
          throw new AssertionError();
      }
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public io.grpc.stub.StreamObserver<Req> invoke(
        io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_SHORTLIST:
          return (io.grpc.stub.StreamObserver<Req>) serviceImpl.shortlist(
              (io.grpc.stub.StreamObserver<scarecrow.v1.ShortlistResponse>) responseObserver);
        default:
          throw new AssertionError();
      }
    }
  }

  public static final io.grpc.ServerServiceDefinition bindService(AsyncService service) {
    return io.grpc.ServerServiceDefinition.builder(getServiceDescriptor())
        .addMethod(
          getShortlistMethod(),
          io.grpc.stub.ServerCalls.asyncBidiStreamingCall(
            new MethodHandlers<
              scarecrow.v1.SolveRequest,
              scarecrow.v1.ShortlistResponse>(
                service, METHODID_SHORTLIST)))
        .build();
  }

  private static abstract class ShortlistServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    ShortlistServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return scarecrow.v1.Solver.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("ShortlistService");
    }
  }

  private static final class ShortlistServiceFileDescriptorSupplier
      extends ShortlistServiceBaseDescriptorSupplier {
    ShortlistServiceFileDescriptorSupplier() {}
  }

  private static final class ShortlistServiceMethodDescriptorSupplier
      extends ShortlistServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    ShortlistServiceMethodDescriptorSupplier(java.lang.String methodName) {
      this.methodName = methodName;
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.MethodDescriptor getMethodDescriptor() {
      return getServiceDescriptor().findMethodByName(methodName);
    }
  }

  private static volatile io.grpc.ServiceDescriptor serviceDescriptor;

  public static io.grpc.ServiceDescriptor getServiceDescriptor() {
    io.grpc.ServiceDescriptor result = serviceDescriptor;
    if (result == null) {
      synchronized (ShortlistServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new ShortlistServiceFileDescriptorSupplier())
              .addMethod(getShortlistMethod())
              .build();
        }
      }
    }
    return result;
  }
}
