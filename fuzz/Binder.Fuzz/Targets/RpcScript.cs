using System.Runtime.InteropServices;
using Binder.Fuzzing;
using Binder.Rpc;

namespace Binder.Fuzz.Targets;

/// <summary>Expands a few bytes to one well-framed message. Mutated raw bytes seldom keep three sizes right, and then end the session at once.</summary>
internal static class RpcScript
{
    public static byte[] Expand(FuzzInput input, out int descriptors)
    {
        (byte kind, NodeAddress target, byte number) = (input.TakeByte(), AddressOf(input.TakeByte()), input.TakeByte());
        int version = RpcWire.HighestVersion - (kind / 4 % 3);
        descriptors = 0;
        if (kind % 4 == 3)
        {
            return [.. RpcWire.BytesOf(new ReleaseMessage(target, number % 4u))];
        }

        List<int> words = [], table = [];
        while (!input.IsEmpty)
        {
            byte step = input.TakeByte();
            if (step >= 0xE0 || (step >= 0xA0 && version >= RpcWire.VersionWithListedBinders))
            {
                table.Add(words.Count * sizeof(int));
            }

            words.AddRange(step switch
            {
                < 0x80 => [step % 32],
                < 0xA0 => [(int)input.TakeWord()],
                < 0xE0 => [ObjectLayout.RpcBinder, (int)AddressOf(step).Options, (int)AddressOf(step).Number, (int)Stability.System],
                _ => (int[])[ObjectLayout.RpcDescriptor, descriptors++],
            });
        }

        uint size = (uint)words.Count * sizeof(int);
        bool isReply = kind % 4 == 2;
        byte[] header = isReply
            ? [.. RpcWire.BytesOf(new ReplyHeader { Status = (BinderStatus)(-number), ParcelSize = size })[..RpcWire.ReplyHeaderSize(version)]]
            : [.. RpcWire.BytesOf(new TransactHeader { Target = target, Code = number % 16u, Flags = kind & 0x21u, OneWayNumber = number / 16u, ParcelSize = size })];
        byte[] body = [.. header, .. MemoryMarshal.AsBytes<int>([.. words, .. table])];
        return [.. RpcWire.BytesOf(new CommandHeader { Command = isReply ? Rpc.Command.Reply : Rpc.Command.Transact, BodySize = (uint)body.Length }), .. body];
    }

    private static NodeAddress AddressOf(byte choice) =>
        choice % 16 == 15 ? default : new((choice & 1) == 0 ? NodeAddress.OfServer : NodeAddress.OfClient, choice % 16u / 2);
}
