/**
 * A client for Scarecrow, which finds the cheapest half-planes that protect every point of the
 * plane K times. Start with {@link scarecrow.client.Client}. The generated stubs are in {@code
 * scarecrow.v1}.
 */
package scarecrow.client;
