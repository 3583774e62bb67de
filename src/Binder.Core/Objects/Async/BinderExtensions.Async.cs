namespace Binder;

public static partial class BinderExtensions
{
    /// <summary>Calls the object from one of the endpoint's caller threads, so that this thread is free meanwhile.</summary>
    /// <param name="binder">The target.</param>
    /// <param name="code">The method.</param>
    /// <param name="data">The request. The call takes it over, so disposing it afterwards does nothing.</param>
    /// <param name="state">Passed to <paramref name="readReply"/>, which can then be a static lambda and allocate nothing.</param>
    /// <param name="readReply">Turns the reply into the result. It runs on the caller thread, and the reply is freed when it returns.</param>
    /// <param name="options">One-way, deadline and cancellation. Time in the queue counts toward the deadline.</param>
    /// <remarks>A local object's handler runs at once, on this thread. Await the result only once, as with any <see cref="ValueTask"/>.</remarks>
    public static ValueTask<TResult> TransactAsync<TState, TResult>(
        this IBinder binder, uint code, ParcelWriter data, TState state, Func<ParcelReader, TState, TResult> readReply, CallOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(readReply);
        return AsyncCall<TState, TResult>.Start(binder, code, data, state, readReply, in options).AsValueTask();
    }

    /// <inheritdoc cref="TransactAsync{TState, TResult}(IBinder, uint, ParcelWriter, TState, Func{ParcelReader, TState, TResult}, CallOptions)"/>
    public static ValueTask<TResult> TransactAsync<TResult>(
        this IBinder binder, uint code, ParcelWriter data, Func<ParcelReader, TResult> readReply, CallOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(readReply);
        return binder.TransactAsync(code, data, readReply, static (reply, read) => read(reply), options);
    }

    /// <inheritdoc cref="TransactAsync{TState, TResult}(IBinder, uint, ParcelWriter, TState, Func{ParcelReader, TState, TResult}, CallOptions)"/>
    public static ValueTask TransactAsync<TState>(
        this IBinder binder, uint code, ParcelWriter data, TState state, Action<ParcelReader, TState> readReply, CallOptions options = default)
    {
        ArgumentNullException.ThrowIfNull(readReply);
        return AsyncCall<(TState, Action<ParcelReader, TState>), bool>.Start(binder, code, data, (state, readReply), Read, in options).AsVoidValueTask();

        static bool Read(ParcelReader reply, (TState State, Action<ParcelReader, TState> Read) call)
        {
            call.Read(reply, call.State);
            return true;
        }
    }

    /// <inheritdoc cref="TransactAsync{TState, TResult}(IBinder, uint, ParcelWriter, TState, Func{ParcelReader, TState, TResult}, CallOptions)"/>
    public static ValueTask TransactAsync(
        this IBinder binder, uint code, ParcelWriter data, Action<ParcelReader>? readReply, CallOptions options = default) =>
        binder.TransactAsync(code, data, readReply, static (reply, read) => read?.Invoke(reply), options);
}
