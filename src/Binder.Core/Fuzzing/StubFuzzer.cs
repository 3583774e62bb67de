using Binder.Fuzzing;

namespace Binder;

/// <summary>Drives a service with a fuzzer's bytes, on the calling thread, with no driver or socket.</summary>
public static class StubFuzzer
{
    /// <summary>Makes the calls that <paramref name="input"/> stands for, with binders and descriptors, as a client that then dies.</summary>
    /// <param name="service">The object to call. Make a new one for each input, so that a finding can be repeated from its input alone.</param>
    /// <param name="input">Any bytes. They also give the replies to the calls that the service makes on the binders that it gets.</param>
    /// <returns>How many of the binders and descriptors that the service took it has not disposed. The descriptors are closed now.</returns>
    /// <remarks>
    /// If a handler or a death recipient throws anything but a <see cref="BinderException"/>, this throws that exception. On Linux each
    /// Parcel lies against a page that cannot be read, so unsafe or native code that reads past it ends the process.
    /// </remarks>
    public static int Run(LocalBinder service, ReadOnlySpan<byte> input)
    {
        ArgumentNullException.ThrowIfNull(service);
        var client = new FuzzClient(new FuzzInput(input.ToArray()));
        client.CallUntilInputEnds(service);
        return client.Exit();
    }

    /// <inheritdoc cref="Run(LocalBinder, ReadOnlySpan{byte})"/>
    public static int Run(LocalBinder service, Stream input)
    {
        ArgumentNullException.ThrowIfNull(input);
        using var bytes = new MemoryStream();
        input.CopyTo(bytes);
        return Run(service, bytes.GetBuffer().AsSpan(0, (int)bytes.Length));
    }
}
