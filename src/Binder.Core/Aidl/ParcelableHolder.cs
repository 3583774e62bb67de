namespace Binder;

/// <summary>A field that can carry any one structured parcelable, so that others can extend a frozen type.</summary>
/// <remarks>A received value stays encoded until <see cref="Get{T}"/> names its type, and can be passed on without that.</remarks>
public sealed class ParcelableHolder : IEquatable<ParcelableHolder>
{
    private Contents? _contents;

    /// <summary>Makes an empty holder.</summary>
    /// <param name="stability"><see cref="Stability.Vintf"/> in a type with <c>@VintfStability</c>, or else <see cref="Stability.Local"/>.</param>
    public ParcelableHolder(Stability stability) =>
        Stability = stability is Stability.Local or Stability.Vintf ? stability : throw new ArgumentOutOfRangeException(nameof(stability));

    /// <summary>The full AIDL name of the value's type, or null when the holder is empty.</summary>
    public string? Descriptor => _contents?.Descriptor;

    internal Stability Stability { get; }

    /// <summary>Puts a value in, in place of any other.</summary>
    /// <exception cref="ArgumentException">The holder is VINTF-stable, and the value's type is not.</exception>
    public void Set<T>(T value)
        where T : class, IStructuredParcelable<T>
    {
        ArgumentNullException.ThrowIfNull(value);
        _contents = Stability == Stability.Local || T.Stability == Stability.Vintf
            ? new Decoded<T>(value)
            : throw new ArgumentException($"This holder takes only @VintfStability types, and {T.Descriptor} is not one.", nameof(value));
    }

    /// <summary>The value, or null if the holder is empty or holds another type.</summary>
    /// <exception cref="ParcelException">The received value is malformed.</exception>
    public T? Get<T>()
        where T : class, IStructuredParcelable<T>
    {
        Contents? contents = _contents;
        if (contents is Encoded encoded && encoded.Descriptor == T.Descriptor)
        {
            // Two threads may get here, and must end up with one value.
            lock (encoded)
            {
                if (_contents == encoded)
                {
                    _contents = new Decoded<T>(encoded.Body.Decode<T>());
                    encoded.Body.Dispose();
                }

                contents = _contents;
            }
        }

        return (contents as Decoded<T>)?.Value;
    }

    /// <summary>Empties the holder, and releases the binders and descriptors of a value that was never decoded.</summary>
    public void Clear() => (Interlocked.Exchange(ref _contents, null) as Encoded)?.Body.Dispose();

    /// <summary>Two holders are equal when they hold equal values, decoded or not.</summary>
    public bool Equals(ParcelableHolder? other) => other is not null && Descriptor == other.Descriptor && (_contents, other._contents) switch
    {
        (Encoded left, Encoded right) => left.Body.HasSameContents(right.Body),
        (Encoded left, Decoded right) => right.Holds(left),
        (Decoded left, Contents right) => left.Holds(right),
        _ => true,
    };

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as ParcelableHolder);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Descriptor);

    /// <inheritdoc/>
    public override string ToString() => _contents?.ToString() ?? "empty";

    /// <summary>The holder as a parcelable. That is not public because reading one also has to check its stability.</summary>
    internal readonly struct Wire(ParcelableHolder holder) : IParcelable<Wire>
    {
        public ParcelableHolder Holder => holder;

        public static Wire ReadFrom(ParcelReader reader)
        {
            int start = reader.Position;
            int level = reader.ReadInt32();
            int size = reader.ReadInt32();
            if (level is not (0 or 1) || size < 0 || size % 4 != 0 || size > reader.Remaining)
            {
                throw reader.Fault(BinderStatus.BadValue, start, "a ParcelableHolder", $"its stability, {level}, or its size, {size}, is impossible");
            }

            var holder = new ParcelableHolder(level == 1 ? Stability.Vintf : Stability.Local);
            if (size > 0)
            {
                int end = reader.Position + size;
                holder._contents = new Encoded(reader.ReadString(), ParcelFragment.Capture(reader, end));
            }

            return new Wire(holder);
        }

        public void WriteTo(ParcelWriter writer)
        {
            writer.WriteInt32(holder.Stability == Stability.Vintf ? 1 : 0);
            int start = JavaValue.BeginLength(writer);
            if (holder._contents is { } contents)
            {
                writer.WriteString(contents.Descriptor);
                contents.WriteBody(writer);
                JavaValue.EndLength(writer, start);
            }
        }
    }

    private abstract class Contents(string descriptor)
    {
        public string Descriptor => descriptor;

        public abstract void WriteBody(ParcelWriter writer);
    }

    private sealed class Encoded(string descriptor, ParcelFragment body) : Contents(descriptor)
    {
        public ParcelFragment Body => body;

        public override void WriteBody(ParcelWriter writer) => body.WriteTo(writer);

        public override string ToString() => $"undecoded {UntrustedText.Escape(Descriptor)}";
    }

    private abstract class Decoded(string descriptor) : Contents(descriptor)
    {
        public abstract bool Holds(Contents other);
    }

    private sealed class Decoded<T>(T value) : Decoded(T.Descriptor)
        where T : class, IStructuredParcelable<T>
    {
        public T Value => value;

        public override void WriteBody(ParcelWriter writer) => value.WriteTo(writer);

        public override bool Holds(Contents other) =>
            other is Encoded encoded ? encoded.Body.DecodesTo(value) : AidlRuntime.Equal(value, (other as Decoded<T>)?.Value);

        public override string ToString() => AidlRuntime.Show(value);
    }
}
