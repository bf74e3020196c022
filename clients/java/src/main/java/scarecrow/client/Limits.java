package scarecrow.client;

/**
 * What a server accepts. {@code maxPlans} always fit, and more do if enough can be dropped.
 */
public record Limits(
    String version, long maxPlans, long maxMessageBytes, long suggestedChunkPlans) {}
