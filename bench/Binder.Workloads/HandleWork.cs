using System.Runtime.InteropServices;
using Bench;

namespace Binder.Benchmarks;

/// <summary>Takes and releases counts on handles that a process holds, in its handle table and in a counted dictionary under one lock.</summary>
/// <remarks>The first and the last count of a handle go to the driver, at the same cost with any table, so they are not timed.</remarks>
public sealed class HandleWork : IDisposable
{
    private const int ObjectsPerCall = 1000;

    private readonly BinderEndpoint _server;
    private readonly BinderEndpoint _client;
    private readonly HandleTable _table;
    private readonly List<IBinder> _held = [];
    private readonly uint _first;
    private readonly Lock _lock = new();
    private readonly Dictionary<uint, int> _counts = [];

    public HandleWork(int handles)
    {
        string address = $"embedded:{Guid.NewGuid():N}";
        _server = EchoEndpoints.Serve(address, new Probe());
        _client = BinderEndpoint.Open(address);
        ProcessState process = _client.ProcessState!;
        _table = process.Handles;
        IProbe probe = EchoEndpoints.Find(_client).As<IProbe>();
        while (_held.Count < handles)
        {
            _held.AddRange(probe.Create(Math.Min(ObjectsPerCall, handles - _held.Count)));
        }

        _held.ForEach(reference => _counts.Add(process.GetHandle(reference)!.Value, 1));
        _first = _counts.Keys.Min();
        BenchmarkException.Require(_counts.Keys.Max() - _first == handles - 1, "The driver did not give out consecutive handles.");
        _held.Add(probe.AsBinder());
    }

    public void UseTable(int operations, ref uint random, Range share)
    {
        (int skipped, int count) = share.GetOffsetAndLength(_counts.Count);
        (uint state, uint first) = (random, _first + (uint)skipped);
        for (int i = 0; i < operations; i++)
        {
            BenchmarkException.Require(_table.TryAcquire(first + Pick(ref state, count), out HandleId id), "A held handle was refused.");
            _table.Release(id, strong: true);
        }

        random = state;
    }

    public void UseDictionary(int operations, ref uint random, Range share)
    {
        (int skipped, int count) = share.GetOffsetAndLength(_counts.Count);
        (uint state, uint first) = (random, _first + (uint)skipped);
        for (int i = 0; i < operations; i++)
        {
            uint handle = first + Pick(ref state, count);
            lock (_lock)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(_counts, handle, out _)++;
            }

            lock (_lock)
            {
                if (--CollectionsMarshal.GetValueRefOrNullRef(_counts, handle) == 0)
                {
                    _counts.Remove(handle);
                }
            }
        }

        random = state;
    }

    public void Dispose()
    {
        _client.Dispose();
        _server.Dispose();
    }

    /// <summary>Uniformly random, which is the worst case for the caches.</summary>
    private static uint Pick(ref uint state, int count) => (uint)(((state = (state * 1664525) + 1013904223) * (ulong)count) >> 32);
}
