using Binder.Aidl.Semantics;

namespace Binder.Aidl.Emit;

/// <summary>Writes the base classes of services.</summary>
internal sealed class StubEmitter(CodeWriter code, TypeSymbol type, CSharpNames names, MethodShape[] methods)
{
    private readonly Marshalling _wire = new(names);
    private readonly string _interface = names.FullName(type);

    public void Write(Flavour flavour)
    {
        Companions companions = names.CompanionsOf(type);
        (string name, string manner) = flavour switch
        {
            Flavour.Sync => (companions.Stub, ""),
            Flavour.Async => (companions.AsyncStub, " with asynchronous methods"),
            _ => (companions.SpanStub, " without copying. A span is valid only until the method returns"),
        };
        code.Summary($"Derive from this to serve <see cref=\"{_interface}\"/>{manner}.");
        using CodeWriter.Block body = code.Open(
            $"public abstract partial class {name} : global::Binder.LocalBinder{(flavour == Flavour.Span ? "" : $", {_interface}")}");
        code.Summary("Makes the service.");
        code.Line($"protected {name}() : base({_interface}.Descriptor, {Marshalling.StabilityOf(type)}) {{ }}");
        if (flavour != Flavour.Span)
        {
            code.InheritDoc();
            code.Line("public global::Binder.IBinder AsBinder() => this;");
        }

        foreach (MethodShape method in methods)
        {
            WriteMembers(method, flavour);
        }

        if (methods.Any(method => method.Symbol.Permissions.Count > 0))
        {
            code.Summary("Decides, for <c>@EnforcePermission</c>, whether <see cref=\"global::Binder.BinderCall.Caller\"/> has a permission.");
            code.Line("protected abstract bool CallerHasPermission(string permission);");
        }

        WriteDispatch();
        foreach (MethodShape method in methods)
        {
            WriteHandler(method, flavour);
        }
    }

    private string? FixedResultOf(MethodShape method) =>
        method.Symbol.FixedResult is { } result ? $"{_interface}.{(result.Kind == TypeKind.String ? "InterfaceHash" : "InterfaceVersion")}" : null;

    private void WriteMembers(MethodShape method, Flavour flavour)
    {
        if (FixedResultOf(method) is { } result)
        {
            if (flavour != Flavour.Span)
            {
                code.Gap();
                code.Line($"{method.SyncSignature(_interface + ".")} => {result};");
                code.Gap();
                code.Line($"{method.AsyncSignature(_interface + ".")} => new({result});");
            }
        }
        else if (flavour == Flavour.Sync)
        {
            code.InheritDoc();
            code.Line($"public abstract {method.SyncSignature()};");
            WriteAsyncOverSync(method);
        }
        else if (flavour == Flavour.Async)
        {
            code.InheritDoc();
            code.Line($"public abstract {method.AsyncSignature()};");
            WriteSyncOverAsync(method);
        }
        else
        {
            bool writesResult = method.Result?.IsBorrowed(flavour) == true;
            string? writer = writesResult ? $"{ReplyWriterOf(method.Result!)} {method.Result!.Name}" : null;
            code.Gap();
            code.Line($"/// <inheritdoc cref=\"{_interface}.{method.Name}\"/>");
            code.Line($"public abstract {(writesResult ? "void" : method.SyncResultType)} {method.Name}({method.Declare(flavour, writer)});");
        }
    }

    // This and the next serve callers in the same process, who hold the service itself.
    private void WriteAsyncOverSync(MethodShape method)
    {
        code.Gap();
        using CodeWriter.Block body = code.Open($"async {method.AsyncSignature(_interface + ".")}");
        code.Line($"{method.Token}.ThrowIfCancellationRequested();");
        foreach (Slot slot in method.Inputs.Where(slot => slot.Symbol!.SendsLength))
        {
            code.Line($"var {slot.Name} = {_wire.NewOutArray(slot.Type, slot.LengthName)};");
        }

        code.Line($"{(method.Result is null ? "" : $"var {method.Result.Name} = ")}{method.Callee}({method.SyncArguments()});");
        if (method.Outputs.Length > 0)
        {
            code.Line($"return {method.OutputNames};");
        }
    }

    private void WriteSyncOverAsync(MethodShape method)
    {
        code.Gap();
        using CodeWriter.Block body = code.Open(method.SyncSignature(_interface + "."));
        string call = $"{Marshalling.Runtime}.Wait({method.Callee}Async({method.AsyncArguments("default")}));";
        code.Line(method.Outputs.Length == 0 ? call : $"{method.Tuple(slot => slot == method.Result ? $"var {slot.Name}" : slot.Name)} = {call}");
        if (method.Result is not null)
        {
            code.Line($"return {method.Result.Name};");
        }
    }

    private void WriteDispatch()
    {
        code.InheritDoc();
        using (code.Open($"protected override global::Binder.BinderStatus OnTransact(uint code, {Marshalling.Reader} data, {Marshalling.Writer} reply)"))
        {
            using CodeWriter.Block cases = code.Open("switch (code)");
            foreach (MethodShape method in methods)
            {
                code.Line($"case {method.Symbol.Code}: Serve_{method.Name}(data, reply); return global::Binder.BinderStatus.Ok;");
            }

            code.Line("default: return global::Binder.BinderStatus.UnknownTransaction;");
        }

        code.InheritDoc();
        using (code.Open("protected override string? GetMethodName(uint code) => code switch", "};"))
        {
            foreach (MethodShape method in methods)
            {
                code.Line($"{method.Symbol.Code} => \"{method.Symbol.Name}\",");
            }

            code.Line("_ => null,");
        }
    }

    private void WriteHandler(MethodShape method, Flavour flavour)
    {
        code.Gap();
        using CodeWriter.Block body = code.Open($"private void Serve_{method.Name}({Marshalling.Reader} {method.Data}, {Marshalling.Writer} {method.Reply})");
        code.Line($"{method.Data}.EnforceInterface({_interface}.Descriptor);");
        foreach (PermissionRule rule in method.Symbol.Permissions)
        {
            string granted = string.Join(rule.NeedsAll ? " && " : " || ", rule.Names.Select(name => $"CallerHasPermission({Literals.Quote(name)})"));
            string message = $"Access denied, requires: {string.Join(rule.NeedsAll ? " and " : " or ", rule.Names)}";
            code.Line($"if (!({granted})) throw new global::Binder.RemoteException(global::Binder.ExceptionCode.Security, {Literals.Quote(message)});");
        }

        WriteArguments(method, flavour);
        if (!method.Symbol.IsOneway)
        {
            // The status goes first so that a result can be written in place. An exception replaces the whole reply.
            code.Line(type.IsSensitive ? $"{method.Reply}.MarkSensitive();" : null);
            code.Line($"{method.Reply}.WriteStatus(default);");
        }

        bool resultIsWritten = WriteInvocation(method, flavour);
        foreach (Slot slot in method.Outputs.Skip(resultIsWritten ? 1 : 0))
        {
            code.Line($"{_wire.Write(slot.Type, method.Reply, slot.Name)};");
        }

        // As in Android's other backends. The service has no later moment at which to close what it returns.
        if (method.Outputs.Any(slot => slot.Type.Innermost.Kind is TypeKind.FileDescriptor or TypeKind.ParcelFileDescriptor or TypeKind.Parcelable))
        {
            code.Line($"{Marshalling.Runtime}.DisposeDescriptors({method.Reply});");
        }
    }

    private void WriteArguments(MethodShape method, Flavour flavour)
    {
        bool mayLeak = method.Inputs.Any(slot => slot.Symbol!.IsIn && Marshalling.MayHoldObjects(slot.Type));
        if (!mayLeak)
        {
            WriteReads("var ");
            return;
        }

        foreach (Slot slot in method.Inputs)
        {
            code.Line($"{(slot.IsBorrowed(flavour) ? "scoped " : "")}{method.TypeOf(slot, flavour)} {slot.Name};");
        }

        code.Guarded(() => WriteReads(""), $"{Marshalling.Runtime}.DisposeObjects({method.Data});");

        void WriteReads(string declaration)
        {
            foreach (Slot slot in method.Inputs)
            {
                string value = slot.Symbol!.SendsLength ? _wire.ReadOutArray(slot.Type, method.Data)
                    : slot.IsBorrowed(flavour) ? _wire.Borrow(slot.Type, method.Data)
                    : _wire.Read(slot.Type, method.Data);
                code.Line($"{declaration}{slot.Name} = {value};");
            }

            code.Line($"{method.Data}.EnsureEnd();");
        }
    }

    /// <returns>Whether the service has put its result in the reply.</returns>
    private bool WriteInvocation(MethodShape method, Flavour flavour)
    {
        Slot? result = method.Result;
        if (FixedResultOf(method) is { } value)
        {
            code.Line($"var {result!.Name} = {value};");
        }
        else if (flavour == Flavour.Async)
        {
            string targets = method.Outputs.Length == 0 ? "" : method.Tuple(slot => method.Inputs.Contains(slot) ? slot.Name : $"var {slot.Name}") + " = ";
            code.Line($"using var {method.Call} = global::Binder.BinderCall.BeginAsync();");
            code.Line($"{targets}{method.Call}.Wait({method.Callee}Async({method.AsyncArguments($"{method.Call}.CancellationToken")}));");
        }
        else if (result?.IsBorrowed(flavour) == true)
        {
            string arguments = method.Reply + Marshalling.FixedLengthArgument(result.Type);
            code.Line($"var {result.Name} = {Marshalling.Runtime}.BeginResult<{_wire.ElementName(result.Type)}>({arguments});");
            code.Line($"{method.Callee}({method.SyncArguments(result.Name)});");
            code.Line($"{Marshalling.Runtime}.EndResult({result.Name});");
            return true;
        }
        else
        {
            code.Line($"{(result is null ? "" : $"var {result.Name} = ")}{method.Callee}({method.SyncArguments()});");
        }

        return false;
    }

    private string ReplyWriterOf(Slot result) => $"global::Binder.ReplyWriter<{_wire.ElementName(result.Type)}>";
}
