namespace Binder;

/// <summary>A parcelable or union that AIDL describes in full, and that a <see cref="ParcelableHolder"/> can therefore carry.</summary>
/// <typeparam name="TSelf">The implementing type.</typeparam>
public interface IStructuredParcelable<TSelf> : IParcelable<TSelf>
    where TSelf : IStructuredParcelable<TSelf>
{
    /// <summary>The type's full name in AIDL.</summary>
    static abstract string Descriptor { get; }

    /// <summary><see cref="Stability.Vintf"/> for a type with <c>@VintfStability</c>, or else <see cref="Stability.Local"/>.</summary>
    static abstract Stability Stability { get; }
}
