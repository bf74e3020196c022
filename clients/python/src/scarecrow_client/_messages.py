"""The proto's messages. `clients/generate` writes their descriptor and their types.

They live in a pool of their own. So they suit any protobuf runtime, and cannot clash with stubs
that the caller has generated from another release.
"""

from google.protobuf import descriptor_pb2, message_factory

from ._descriptor import DESCRIPTOR

_FILES = descriptor_pb2.FileDescriptorSet.FromString(DESCRIPTOR)
globals().update(
    (name.rpartition(".")[2], message)
    for name, message in message_factory.GetMessages(_FILES.file).items()
)
