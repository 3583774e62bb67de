namespace Binder.Soak;

internal sealed class SoakFailure(string message) : Exception(message);
