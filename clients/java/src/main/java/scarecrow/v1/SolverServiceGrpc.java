package scarecrow.v1;

import static io.grpc.MethodDescriptor.generateFullMethodName;

/**
 * <pre>
 * Selects plans of least total cost so that every point of the real plane is protected at least
 * K times. Each plan protects one closed half-plane.
 * Send the header in the first message, then the plans in any number of messages, then close the
 * stream. Calls change nothing on the server, so any call may be repeated. Errors:
 *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
 *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
 *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
 *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
 *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
 *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
 *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
 *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
 * </pre>
 */
@io.grpc.stub.annotations.GrpcGenerated
public final class SolverServiceGrpc {

  private SolverServiceGrpc() {}

  public static final java.lang.String SERVICE_NAME = "scarecrow.v1.SolverService";

  // Static method descriptors that strictly reflect the proto.
  private static volatile io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.SolveResponse> getSolveMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Solve",
      requestType = scarecrow.v1.SolveRequest.class,
      responseType = scarecrow.v1.SolveResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.CLIENT_STREAMING)
  public static io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.SolveResponse> getSolveMethod() {
    io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse> getSolveMethod;
    if ((getSolveMethod = SolverServiceGrpc.getSolveMethod) == null) {
      synchronized (SolverServiceGrpc.class) {
        if ((getSolveMethod = SolverServiceGrpc.getSolveMethod) == null) {
          SolverServiceGrpc.getSolveMethod = getSolveMethod =
              io.grpc.MethodDescriptor.<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.CLIENT_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Solve"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SolveRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SolveResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SolverServiceMethodDescriptorSupplier("Solve"))
              .build();
        }
      }
    }
    return getSolveMethod;
  }

  private static volatile io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.SolveResponse> getSolvePagedMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "SolvePaged",
      requestType = scarecrow.v1.SolveRequest.class,
      responseType = scarecrow.v1.SolveResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
  public static io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest,
      scarecrow.v1.SolveResponse> getSolvePagedMethod() {
    io.grpc.MethodDescriptor<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse> getSolvePagedMethod;
    if ((getSolvePagedMethod = SolverServiceGrpc.getSolvePagedMethod) == null) {
      synchronized (SolverServiceGrpc.class) {
        if ((getSolvePagedMethod = SolverServiceGrpc.getSolvePagedMethod) == null) {
          SolverServiceGrpc.getSolvePagedMethod = getSolvePagedMethod =
              io.grpc.MethodDescriptor.<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "SolvePaged"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SolveRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SolveResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SolverServiceMethodDescriptorSupplier("SolvePaged"))
              .build();
        }
      }
    }
    return getSolvePagedMethod;
  }

  private static volatile io.grpc.MethodDescriptor<scarecrow.v1.SweepRequest,
      scarecrow.v1.SweepResponse> getSweepMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "Sweep",
      requestType = scarecrow.v1.SweepRequest.class,
      responseType = scarecrow.v1.SweepResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
  public static io.grpc.MethodDescriptor<scarecrow.v1.SweepRequest,
      scarecrow.v1.SweepResponse> getSweepMethod() {
    io.grpc.MethodDescriptor<scarecrow.v1.SweepRequest, scarecrow.v1.SweepResponse> getSweepMethod;
    if ((getSweepMethod = SolverServiceGrpc.getSweepMethod) == null) {
      synchronized (SolverServiceGrpc.class) {
        if ((getSweepMethod = SolverServiceGrpc.getSweepMethod) == null) {
          SolverServiceGrpc.getSweepMethod = getSweepMethod =
              io.grpc.MethodDescriptor.<scarecrow.v1.SweepRequest, scarecrow.v1.SweepResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.BIDI_STREAMING)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "Sweep"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SweepRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.SweepResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SolverServiceMethodDescriptorSupplier("Sweep"))
              .build();
        }
      }
    }
    return getSweepMethod;
  }

  private static volatile io.grpc.MethodDescriptor<scarecrow.v1.GetLimitsRequest,
      scarecrow.v1.GetLimitsResponse> getGetLimitsMethod;

  @io.grpc.stub.annotations.RpcMethod(
      fullMethodName = SERVICE_NAME + '/' + "GetLimits",
      requestType = scarecrow.v1.GetLimitsRequest.class,
      responseType = scarecrow.v1.GetLimitsResponse.class,
      methodType = io.grpc.MethodDescriptor.MethodType.UNARY)
  public static io.grpc.MethodDescriptor<scarecrow.v1.GetLimitsRequest,
      scarecrow.v1.GetLimitsResponse> getGetLimitsMethod() {
    io.grpc.MethodDescriptor<scarecrow.v1.GetLimitsRequest, scarecrow.v1.GetLimitsResponse> getGetLimitsMethod;
    if ((getGetLimitsMethod = SolverServiceGrpc.getGetLimitsMethod) == null) {
      synchronized (SolverServiceGrpc.class) {
        if ((getGetLimitsMethod = SolverServiceGrpc.getGetLimitsMethod) == null) {
          SolverServiceGrpc.getGetLimitsMethod = getGetLimitsMethod =
              io.grpc.MethodDescriptor.<scarecrow.v1.GetLimitsRequest, scarecrow.v1.GetLimitsResponse>newBuilder()
              .setType(io.grpc.MethodDescriptor.MethodType.UNARY)
              .setFullMethodName(generateFullMethodName(SERVICE_NAME, "GetLimits"))
              .setSampledToLocalTracing(true)
              .setRequestMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.GetLimitsRequest.getDefaultInstance()))
              .setResponseMarshaller(io.grpc.protobuf.ProtoUtils.marshaller(
                  scarecrow.v1.GetLimitsResponse.getDefaultInstance()))
              .setSchemaDescriptor(new SolverServiceMethodDescriptorSupplier("GetLimits"))
              .build();
        }
      }
    }
    return getGetLimitsMethod;
  }

  /**
   * Creates a new async stub that supports all call types for the service
   */
  public static SolverServiceStub newStub(io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SolverServiceStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SolverServiceStub>() {
        @java.lang.Override
        public SolverServiceStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SolverServiceStub(channel, callOptions);
        }
      };
    return SolverServiceStub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports all types of calls on the service
   */
  public static SolverServiceBlockingV2Stub newBlockingV2Stub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SolverServiceBlockingV2Stub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SolverServiceBlockingV2Stub>() {
        @java.lang.Override
        public SolverServiceBlockingV2Stub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SolverServiceBlockingV2Stub(channel, callOptions);
        }
      };
    return SolverServiceBlockingV2Stub.newStub(factory, channel);
  }

  /**
   * Creates a new blocking-style stub that supports unary and streaming output calls on the service
   */
  public static SolverServiceBlockingStub newBlockingStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SolverServiceBlockingStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SolverServiceBlockingStub>() {
        @java.lang.Override
        public SolverServiceBlockingStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SolverServiceBlockingStub(channel, callOptions);
        }
      };
    return SolverServiceBlockingStub.newStub(factory, channel);
  }

  /**
   * Creates a new ListenableFuture-style stub that supports unary calls on the service
   */
  public static SolverServiceFutureStub newFutureStub(
      io.grpc.Channel channel) {
    io.grpc.stub.AbstractStub.StubFactory<SolverServiceFutureStub> factory =
      new io.grpc.stub.AbstractStub.StubFactory<SolverServiceFutureStub>() {
        @java.lang.Override
        public SolverServiceFutureStub newStub(io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
          return new SolverServiceFutureStub(channel, callOptions);
        }
      };
    return SolverServiceFutureStub.newStub(factory, channel);
  }

  /**
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public interface AsyncService {

    /**
     * <pre>
     * The optimum for one K, in one reply.
     * </pre>
     */
    default io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> solve(
        io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse> responseObserver) {
      return io.grpc.stub.ServerCalls.asyncUnimplementedStreamingCall(getSolveMethod(), responseObserver);
    }

    /**
     * <pre>
     * The same reply in pages of at most 1 MiB, for answers past a client's 4 MiB message limit.
     * The first page holds the scalars and the shortfall. Join the repeated fields of all pages.
     * </pre>
     */
    default io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> solvePaged(
        io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse> responseObserver) {
      return io.grpc.stub.ServerCalls.asyncUnimplementedStreamingCall(getSolvePagedMethod(), responseObserver);
    }

    /**
     * <pre>
     * The optimum for every reachable K, or for those up to a limit, paged like SolvePaged.
     * </pre>
     */
    default io.grpc.stub.StreamObserver<scarecrow.v1.SweepRequest> sweep(
        io.grpc.stub.StreamObserver<scarecrow.v1.SweepResponse> responseObserver) {
      return io.grpc.stub.ServerCalls.asyncUnimplementedStreamingCall(getSweepMethod(), responseObserver);
    }

    /**
     * <pre>
     * What this server accepts.
     * </pre>
     */
    default void getLimits(scarecrow.v1.GetLimitsRequest request,
        io.grpc.stub.StreamObserver<scarecrow.v1.GetLimitsResponse> responseObserver) {
      io.grpc.stub.ServerCalls.asyncUnimplementedUnaryCall(getGetLimitsMethod(), responseObserver);
    }
  }

  /**
   * Base class for the server implementation of the service SolverService.
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public static abstract class SolverServiceImplBase
      implements io.grpc.BindableService, AsyncService {

    @java.lang.Override public final io.grpc.ServerServiceDefinition bindService() {
      return SolverServiceGrpc.bindService(this);
    }
  }

  /**
   * A stub to allow clients to do asynchronous rpc calls to service SolverService.
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public static final class SolverServiceStub
      extends io.grpc.stub.AbstractAsyncStub<SolverServiceStub> {
    private SolverServiceStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SolverServiceStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SolverServiceStub(channel, callOptions);
    }

    /**
     * <pre>
     * The optimum for one K, in one reply.
     * </pre>
     */
    public io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> solve(
        io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse> responseObserver) {
      return io.grpc.stub.ClientCalls.asyncClientStreamingCall(
          getChannel().newCall(getSolveMethod(), getCallOptions()), responseObserver);
    }

    /**
     * <pre>
     * The same reply in pages of at most 1 MiB, for answers past a client's 4 MiB message limit.
     * The first page holds the scalars and the shortfall. Join the repeated fields of all pages.
     * </pre>
     */
    public io.grpc.stub.StreamObserver<scarecrow.v1.SolveRequest> solvePaged(
        io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse> responseObserver) {
      return io.grpc.stub.ClientCalls.asyncBidiStreamingCall(
          getChannel().newCall(getSolvePagedMethod(), getCallOptions()), responseObserver);
    }

    /**
     * <pre>
     * The optimum for every reachable K, or for those up to a limit, paged like SolvePaged.
     * </pre>
     */
    public io.grpc.stub.StreamObserver<scarecrow.v1.SweepRequest> sweep(
        io.grpc.stub.StreamObserver<scarecrow.v1.SweepResponse> responseObserver) {
      return io.grpc.stub.ClientCalls.asyncBidiStreamingCall(
          getChannel().newCall(getSweepMethod(), getCallOptions()), responseObserver);
    }

    /**
     * <pre>
     * What this server accepts.
     * </pre>
     */
    public void getLimits(scarecrow.v1.GetLimitsRequest request,
        io.grpc.stub.StreamObserver<scarecrow.v1.GetLimitsResponse> responseObserver) {
      io.grpc.stub.ClientCalls.asyncUnaryCall(
          getChannel().newCall(getGetLimitsMethod(), getCallOptions()), request, responseObserver);
    }
  }

  /**
   * A stub to allow clients to do synchronous rpc calls to service SolverService.
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public static final class SolverServiceBlockingV2Stub
      extends io.grpc.stub.AbstractBlockingStub<SolverServiceBlockingV2Stub> {
    private SolverServiceBlockingV2Stub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SolverServiceBlockingV2Stub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SolverServiceBlockingV2Stub(channel, callOptions);
    }

    /**
     * <pre>
     * The optimum for one K, in one reply.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse>
        solve() {
      return io.grpc.stub.ClientCalls.blockingClientStreamingCall(
          getChannel(), getSolveMethod(), getCallOptions());
    }

    /**
     * <pre>
     * The same reply in pages of at most 1 MiB, for answers past a client's 4 MiB message limit.
     * The first page holds the scalars and the shortfall. Join the repeated fields of all pages.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<scarecrow.v1.SolveRequest, scarecrow.v1.SolveResponse>
        solvePaged() {
      return io.grpc.stub.ClientCalls.blockingBidiStreamingCall(
          getChannel(), getSolvePagedMethod(), getCallOptions());
    }

    /**
     * <pre>
     * The optimum for every reachable K, or for those up to a limit, paged like SolvePaged.
     * </pre>
     */
    @io.grpc.ExperimentalApi("https://github.com/grpc/grpc-java/issues/10918")
    public io.grpc.stub.BlockingClientCall<scarecrow.v1.SweepRequest, scarecrow.v1.SweepResponse>
        sweep() {
      return io.grpc.stub.ClientCalls.blockingBidiStreamingCall(
          getChannel(), getSweepMethod(), getCallOptions());
    }

    /**
     * <pre>
     * What this server accepts.
     * </pre>
     */
    public scarecrow.v1.GetLimitsResponse getLimits(scarecrow.v1.GetLimitsRequest request) throws io.grpc.StatusException {
      return io.grpc.stub.ClientCalls.blockingV2UnaryCall(
          getChannel(), getGetLimitsMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do limited synchronous rpc calls to service SolverService.
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public static final class SolverServiceBlockingStub
      extends io.grpc.stub.AbstractBlockingStub<SolverServiceBlockingStub> {
    private SolverServiceBlockingStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SolverServiceBlockingStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SolverServiceBlockingStub(channel, callOptions);
    }

    /**
     * <pre>
     * What this server accepts.
     * </pre>
     */
    public scarecrow.v1.GetLimitsResponse getLimits(scarecrow.v1.GetLimitsRequest request) {
      return io.grpc.stub.ClientCalls.blockingUnaryCall(
          getChannel(), getGetLimitsMethod(), getCallOptions(), request);
    }
  }

  /**
   * A stub to allow clients to do ListenableFuture-style rpc calls to service SolverService.
   * <pre>
   * Selects plans of least total cost so that every point of the real plane is protected at least
   * K times. Each plan protects one closed half-plane.
   * Send the header in the first message, then the plans in any number of messages, then close the
   * stream. Calls change nothing on the server, so any call may be repeated. Errors:
   *   INVALID_ARGUMENT    a bad header, value, column length, id or count. The message names the
   *                       plan (numbered from 1), the field and the value; details hold a BadRequest.
   *   RESOURCE_EXHAUSTED  more plans than this server takes or can hold, or too large a message.
   *                       If it lacks memory, details hold an ErrorInfo of the domain "scarecrow".
   *                       Its metadata "cures" lists what would help, such as "tie_break,trust_ids".
   *   UNAVAILABLE         no room just now, or shutting down. Retry; details hold a RetryInfo.
   *   DEADLINE_EXCEEDED   the caller's deadline passed, or the upload or download stalled.
   *   UNAUTHENTICATED     the "authorization: Bearer &lt;token&gt;" metadata is missing or wrong.
   * </pre>
   */
  public static final class SolverServiceFutureStub
      extends io.grpc.stub.AbstractFutureStub<SolverServiceFutureStub> {
    private SolverServiceFutureStub(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      super(channel, callOptions);
    }

    @java.lang.Override
    protected SolverServiceFutureStub build(
        io.grpc.Channel channel, io.grpc.CallOptions callOptions) {
      return new SolverServiceFutureStub(channel, callOptions);
    }

    /**
     * <pre>
     * What this server accepts.
     * </pre>
     */
    public com.google.common.util.concurrent.ListenableFuture<scarecrow.v1.GetLimitsResponse> getLimits(
        scarecrow.v1.GetLimitsRequest request) {
      return io.grpc.stub.ClientCalls.futureUnaryCall(
          getChannel().newCall(getGetLimitsMethod(), getCallOptions()), request);
    }
  }

  private static final int METHODID_GET_LIMITS = 0;
  private static final int METHODID_SOLVE = 1;
  private static final int METHODID_SOLVE_PAGED = 2;
  private static final int METHODID_SWEEP = 3;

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
        case METHODID_GET_LIMITS:
          serviceImpl.getLimits((scarecrow.v1.GetLimitsRequest) request,
              (io.grpc.stub.StreamObserver<scarecrow.v1.GetLimitsResponse>) responseObserver);
          break;
        default:
          throw new AssertionError();
      }
    }

    @java.lang.Override
    @java.lang.SuppressWarnings("unchecked")
    public io.grpc.stub.StreamObserver<Req> invoke(
        io.grpc.stub.StreamObserver<Resp> responseObserver) {
      switch (methodId) {
        case METHODID_SOLVE:
          return (io.grpc.stub.StreamObserver<Req>) serviceImpl.solve(
              (io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse>) responseObserver);
        case METHODID_SOLVE_PAGED:
          return (io.grpc.stub.StreamObserver<Req>) serviceImpl.solvePaged(
              (io.grpc.stub.StreamObserver<scarecrow.v1.SolveResponse>) responseObserver);
        case METHODID_SWEEP:
          return (io.grpc.stub.StreamObserver<Req>) serviceImpl.sweep(
              (io.grpc.stub.StreamObserver<scarecrow.v1.SweepResponse>) responseObserver);
        default:
          throw new AssertionError();
      }
    }
  }

  public static final io.grpc.ServerServiceDefinition bindService(AsyncService service) {
    return io.grpc.ServerServiceDefinition.builder(getServiceDescriptor())
        .addMethod(
          getSolveMethod(),
          io.grpc.stub.ServerCalls.asyncClientStreamingCall(
            new MethodHandlers<
              scarecrow.v1.SolveRequest,
              scarecrow.v1.SolveResponse>(
                service, METHODID_SOLVE)))
        .addMethod(
          getSolvePagedMethod(),
          io.grpc.stub.ServerCalls.asyncBidiStreamingCall(
            new MethodHandlers<
              scarecrow.v1.SolveRequest,
              scarecrow.v1.SolveResponse>(
                service, METHODID_SOLVE_PAGED)))
        .addMethod(
          getSweepMethod(),
          io.grpc.stub.ServerCalls.asyncBidiStreamingCall(
            new MethodHandlers<
              scarecrow.v1.SweepRequest,
              scarecrow.v1.SweepResponse>(
                service, METHODID_SWEEP)))
        .addMethod(
          getGetLimitsMethod(),
          io.grpc.stub.ServerCalls.asyncUnaryCall(
            new MethodHandlers<
              scarecrow.v1.GetLimitsRequest,
              scarecrow.v1.GetLimitsResponse>(
                service, METHODID_GET_LIMITS)))
        .build();
  }

  private static abstract class SolverServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoFileDescriptorSupplier, io.grpc.protobuf.ProtoServiceDescriptorSupplier {
    SolverServiceBaseDescriptorSupplier() {}

    @java.lang.Override
    public com.google.protobuf.Descriptors.FileDescriptor getFileDescriptor() {
      return scarecrow.v1.Solver.getDescriptor();
    }

    @java.lang.Override
    public com.google.protobuf.Descriptors.ServiceDescriptor getServiceDescriptor() {
      return getFileDescriptor().findServiceByName("SolverService");
    }
  }

  private static final class SolverServiceFileDescriptorSupplier
      extends SolverServiceBaseDescriptorSupplier {
    SolverServiceFileDescriptorSupplier() {}
  }

  private static final class SolverServiceMethodDescriptorSupplier
      extends SolverServiceBaseDescriptorSupplier
      implements io.grpc.protobuf.ProtoMethodDescriptorSupplier {
    private final java.lang.String methodName;

    SolverServiceMethodDescriptorSupplier(java.lang.String methodName) {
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
      synchronized (SolverServiceGrpc.class) {
        result = serviceDescriptor;
        if (result == null) {
          serviceDescriptor = result = io.grpc.ServiceDescriptor.newBuilder(SERVICE_NAME)
              .setSchemaDescriptor(new SolverServiceFileDescriptorSupplier())
              .addMethod(getSolveMethod())
              .addMethod(getSolvePagedMethod())
              .addMethod(getSweepMethod())
              .addMethod(getGetLimitsMethod())
              .build();
        }
      }
    }
    return result;
  }
}
