namespace Binder;

/// <summary>What a transport knows of its load, beyond the calls that its runtime counts.</summary>
internal interface ITransportGauges
{
    int BusyThreads { get; }

    int ThreadLimit { get; }

    /// <summary>Replies that take up the receive area until their callers dispose them.</summary>
    int HeldReplies { get; }
}
