using System.Reflection;
using Binder.Aidl.Emit;

namespace Binder.Aidl.Tests.Compiler;

public class NameTests
{
    /// <summary>Keywords, the generated code's own names, and every member that a generated class inherits.</summary>
    private static readonly string[] s_awkward =
    [
        .. ("class event object params ref string base this await var field value scoped default null namespace record _ __ _1 a1 A_1 " +
            "foo_bar fooBar FOO_BAR FooBar fooBarAsync request reply result call code data reader writer item block other hash obj tag " +
            "binder cancellationToken xLength x Item1 item2 Rest Result System Binder global Tag ActiveTag ReadFrom WriteTo Stability " +
            "Self ISelf SelfStub SelfProxy SelfAsyncStub SelfSpanClient Serve_X InterfaceVersion getInterfaceVersion CallerHasPermission " +
            "value__ get_X _bits").Split(' ')
            .Concat(new[] { typeof(LocalBinder), typeof(AidlProxy), typeof(IBinderInterface<>), typeof(object) }
                .SelectMany(type => type.GetMembers(BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static))
                .Select(member => member.Name)
                .Where(name => name.All(char.IsLetter)))
            .Distinct(),
    ];

    private static string Each(Func<string, string> text, string separator = " ") => string.Join(separator, s_awkward.Select(text));

    [Theory]
    [InlineData("fooBar", "FooBar")]
    [InlineData("FOO_BAR", "FooBar")]
    [InlineData("getID", "GetID")]
    [InlineData("RGBA_8888", "Rgba8888")]
    [InlineData("V1_0", "V1_0")]
    [InlineData("_2G", "_2g")]
    public void A_member_is_PascalCase(string aidl, string csharp) => Assert.Equal(csharp, Identifiers.Pascal(aidl));

    [Fact]
    public void Awkward_member_names_compile() => new TestProject(
        [
            .. new[]
            {
                $"package a; parcelable Self {{ {Each(name => $"String[] {name}; const int {name} = 1;")} }}",
                $"package b; union Self {{ {Each(name => $"int {name};")} }}",
                $"package c; enum Self {{ {Each(name => $"{name} = 1,")} }}",
                $"package d; @EnforcePermission(\"P\") interface ISelf {{ {Each(name => $"int[] {name}(inout int[] {name}); const int {name} = 1;")} }}",
                $"package e; interface ISelf {{ String a({Each(name => $"out int[] {name}", ",")}); String b({Each(name => $"in IBinder[] {name}", ",")}); }}",
                $"package f; parcelable Self<{Each(name => name, ",")}> {{ int t; int tSelf; }}",
            }.Select(text => Microsoft.CodeAnalysis.Text.SourceText.From(text)),
        ],
        new() { ["ZeroCopy"] = "true", ["Version"] = "1", ["Hash"] = "h" }).Compile();

    [Fact]
    public void Awkward_type_names_compile() => new TestProject(
        Each(name => $"parcelable {name} {{ int {name}; }}"),
        $"package a; {Each(name => $"union {name} {{ int {name}; }}")}",
        $"package b; {Each(name => $"interface {name} {{ {name} {name}(); }}")}",
        $"package c; interface ISelf {{ {Each(name => $"enum {name} {{ A }} {name} {name}({name} {name});")} }}",
        $"package d; parcelable Self {{ {Each(name => $"parcelable {name} {{ }} {name} {name};")} }}").Compile();

    [Fact]
    public void A_type_may_have_the_name_of_a_namespace_or_of_a_stub()
    {
        Assembly assembly = new TestProject(
            "package a; parcelable Radio { a.radio.system.Binder inner; } interface IFoo { } parcelable FooStub { }",
            "package a.radio.system; parcelable Binder { }",
            "package binder; parcelable ParcelReader { } interface IBinderInterface { ParcelReader read(); }",
            "package system.threading; parcelable CancellationToken { }").Compile();

        Assert.NotNull(assembly.GetType("A.Radio_"));
        Assert.Equal(typeof(LocalBinder), assembly.GetType("A.FooStub_").BaseType);
    }

    [Fact]
    public void A_parcelable_without_a_body_is_the_users_type() => new TestProject(
        "package a; parcelable Pair<A, B>; parcelable Outer.Inner cpp_header \"x.h\"; interface IUse { Pair<int, Outer.Inner>[] get(out Outer.Inner inner); }",
        "parcelable a.Outer.Inner; interface IRaw { a.Pair get(); }").Compile("""
        namespace A;
        /// <summary/>
        public class Pair<X, Y> : Base<Pair<X, Y>>, Binder.IParcelable<Pair<X, Y>>;
        /// <summary/>
        public class Outer
        {
            /// <summary/>
            public class Inner : Base<Inner>, Binder.IParcelable<Inner>;
        }
        #pragma warning disable CS1591
        public class Base<T> where T : new()
        {
            public static T ReadFrom(Binder.ParcelReader reader) => new();
            public void WriteTo(Binder.ParcelWriter writer) { }
        }
        """);

    [Fact]
    public void Every_type_compiles_in_every_position()
    {
        string[] elements =
            ["String", "CharSequence", "IBinder", "IAll", "FileDescriptor", "ParcelFileDescriptor", "PersistableBundle", "P", "List", "Map", "int[]", "P[2]"];
        string[] collections =
        [
            .. elements.Concat(["boolean", "byte", "char", "double", "E"]).Where(type => type[^1] != ']')
                .SelectMany(type => new[] { $"{type}[]", $"{type}[2]", $"{type}[2][3]" }),
            .. elements.SelectMany(type => new[] { $"List<{type}>", $"Map<String, {type}>" }),
            "List<String>[]", "List<@nullable String>", "List<@nullable int[]>[]", "List", "Map", "P", "PersistableBundle",
        ];
        string[] all = [.. collections.Concat(elements).SelectMany(type => new[] { type, $"@nullable {type}" })];
        string fields = string.Concat(all.Select((type, i) => $"{type} f{i};"));
        string methods = string.Concat(
            all.Select((type, i) => $"{type} m{i}(in {type} a{(i < collections.Length * 2 ? $", out {type} b, inout {type} c" : "")});"));

        new TestProject($"enum E {{ A }} parcelable P {{ }} parcelable Fields {{ {fields} }} union Members {{ {fields} }} interface IAll {{ {methods} }}")
            .Compile();
    }
}
