using System.Diagnostics.CodeAnalysis;

namespace Binder;

/// <summary>The driver's record of a local object.</summary>
internal sealed class EmbeddedNode(EmbeddedDriver owner, NodeId id, bool acceptsFds)
{
    public NodeId Id => id;

    public bool AcceptsFds => acceptsFds;

    /// <summary>Null once the owner has died.</summary>
    public EmbeddedDriver? Owner { get; set; } = owner;

    public HashSet<EmbeddedReference> References { get; } = [];

    /// <summary>References of other processes that have a strong count.</summary>
    public int RemoteStrong { get; set; }

    /// <summary>The owner's own buffers that name the node, and increments that it has yet to acknowledge.</summary>
    public int LocalStrong { get; set; }

    public int LocalWeak { get; set; }

    /// <summary>What the owner has been told to hold.</summary>
    public bool OwnerHoldsStrong { get; set; }

    public bool OwnerHoldsWeak { get; set; }

    /// <summary>The thread that is sending the node. Only it may be told of the counts, as it holds the object until then.</summary>
    public EmbeddedThread? Sender { get; set; }

    public bool IsOneWayBusy { get; set; }

    public Queue<EmbeddedTransaction> OneWayQueue => field ??= new();

    public bool NeedsStrong => RemoteStrong > 0 || LocalStrong > 0;

    public bool NeedsWeak => NeedsStrong || LocalWeak > 0 || References.Count > 0;

    public bool IsOwnerBehind => NeedsStrong != OwnerHoldsStrong || NeedsWeak != OwnerHoldsWeak;
}

/// <summary>One process's handle on another's node.</summary>
internal sealed class EmbeddedReference(EmbeddedDriver holder, uint handle, EmbeddedNode node)
{
    public EmbeddedDriver Holder => holder;

    public uint Handle => handle;

    public EmbeddedNode Node => node;

    public int Strong { get; set; }

    public int Weak { get; set; }

    public ulong? DeathCookie { get; set; }
}

/// <summary>A call or reply on its way. Two-way calls form a stack for each thread that takes part.</summary>
internal sealed class EmbeddedTransaction
{
    public TransactionData Data;
    public EmbeddedBuffer? Buffer;
    public bool IsReply;

    /// <summary>The thread that waits for the reply; null for a one-way call, and once it has given up.</summary>
    public EmbeddedThread? From;
    public EmbeddedTransaction? FromParent;
    public EmbeddedThread? To;
    public EmbeddedTransaction? ToParent;
}

/// <summary>Something to read: a transaction, a node whose counts changed, or a bare command with an optional cookie.</summary>
internal readonly record struct EmbeddedWork(Return Command, object? Subject = null, ulong Cookie = 0);

[SuppressMessage("Design", "CA1001", Justification = "The event never makes a wait handle.")]
internal sealed class EmbeddedThread(EmbeddedDriver process)
{
    public EmbeddedDriver Process => process;

    public Queue<EmbeddedWork> Todo { get; } = new();

    public ManualResetEventSlim Wake { get; } = new();

    public EmbeddedTransaction? Stack { get; set; }

    /// <summary>Whether <see cref="Todo"/> holds something that ends a wait. What a two-way call queues for its sender does not.</summary>
    public bool HasUrgentWork { get; set; }

    /// <summary>Writing stops until the failure of the last transaction has been read.</summary>
    public bool HasUnreadError { get; set; }

    public bool IsLooper { get; set; }

    public ExtendedError LastError { get; set; }

    public bool TakesProcessWork => IsLooper && Stack is null && Todo.Count == 0;

    public void Post(EmbeddedWork work, bool urgent = true)
    {
        Todo.Enqueue(work);
        if (urgent)
        {
            HasUrgentWork = true;
            Wake.Set();
        }
    }
}
