using System.Collections.Concurrent;

namespace Binder;

/// <summary>The local objects that the driver knows, by the key that it sees in place of an address.</summary>
/// <remarks>An object stays while it has a count: the driver's strong and weak one, and one for each send that the driver has yet to answer.</remarks>
internal sealed class LocalObjectTable
{
    private readonly ConcurrentDictionary<ulong, Node> _nodes = new(concurrencyLevel: 1, capacity: 7);
    private readonly Lock _counts = new();

    /// <summary>The object behind key 0, if this process is the context manager.</summary>
    public LocalBinder? ContextObject { get; set; }

    public int Count => _nodes.Count;

    /// <summary>Takes no lock, as every incoming call comes through here.</summary>
    public LocalBinder? Find(ulong key) => key == 0 ? ContextObject : _nodes.TryGetValue(key, out Node? node) ? node.Object : null;

    public void Add(LocalBinder local)
    {
        lock (_counts)
        {
            _nodes.GetOrAdd(local.Key, static (_, local) => new Node(local), local).Count++;
        }
    }

    public void ChangeCount(ulong key, int change)
    {
        lock (_counts)
        {
            if (_nodes.TryGetValue(key, out Node? node) && (node.Count += change) <= 0)
            {
                _nodes.TryRemove(key, out _);
            }
        }
    }

    public void Clear()
    {
        ContextObject = null;
        _nodes.Clear();
    }

    private sealed class Node(LocalBinder local)
    {
        public LocalBinder Object => local;

        public int Count { get; set; }
    }
}
