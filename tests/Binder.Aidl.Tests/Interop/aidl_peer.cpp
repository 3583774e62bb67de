// Serves or calls interop/IInterop.aidl with libbinder and the code that Android's aidl generates (version 3, hash c0ffee).
// It mirrors InteropService.cs and InteropClient.cs. On the kernel it prints each call as "call CODE REQUEST REPLY", in hex.
//
//     aidl_peer server|client kernel|rpc PATH

#include <binder/IPCThreadState.h>
#include <binder/IServiceManager.h>
#include <binder/ProcessState.h>
#include <binder/RpcServer.h>
#include <binder/RpcSession.h>
#include <interop/BnInterop.h>
#include <interop/BnListener.h>
#include <interop/BpInterop.h>
#include <interop/Extension.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <future>

#define REQUIRE(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), _exit(1)))
#define CALL(call) REQUIRE(service->call.isOk())

using namespace android;
using namespace interop;
using binder::Status;
using os::ParcelFileDescriptor;
using os::PersistableBundle;
using std::nullopt;
using std::optional;
using std::vector;

static String16 S(const char16_t* text) { return String16(text); }

static Point point(int x, int y) {
    Point result;
    result.x = x;
    result.y = y;
    return result;
}

static std::string hex(const Parcel* parcel) {
    std::string text;
    for (size_t i = 0; parcel != nullptr && i < parcel->dataSize(); i++) text += String8::format("%02x", parcel->data()[i]).c_str();
    return text.empty() ? "-" : text;
}

// The generated operator== compares holders and heap fields by address.
static bool same(const Parcelable& left, const Parcelable& right) {
    Parcel a, b;
    return left.writeToParcel(&a) == OK && right.writeToParcel(&b) == OK && hex(&a) == hex(&b);
}

static Extension extension(int level) {
    Extension result;
    result.level = level;
    result.note = S(u"more");
    return result;
}

static const Everything& makeSample(Everything& value) {
    value.flag = false;
    value.letter = u'\uFFFD';
    value.utf8 = "na\xC3\xAFve \xF0\x9F\x98\x80";
    value.noText = S(u"some");
    value.letters = {u'a', u'\u4E2D', u'c'};
    value.noNumbers = vector<int32_t>{};
    value.someTexts = {{S(u"a"), nullopt}};
    value.somePoints = {{nullopt, point(1, 2)}};
    value.textList = {S(u"x"), S(u"yz")};
    value.pointList = {point(3, 4)};
    value.noPointList = {{nullopt, nullopt}};
    value.textMatrix[0][1] = S(u"cell");
    value.corners[1] = point(5, 6);
    value.noMatrix = {{{{Level::LOW}, {Level::TOP}}}};
    value.inner.kind = Everything::Inner::Kind::FIRST;
    value.choices = {Choice::make<Choice::flag>(true),          Choice::make<Choice::real>(-0.5f),
                     Choice::make<Choice::color>(Color::RED),   Choice::make<Choice::text>(S(u"t")),
                     Choice::make<Choice::point>(point(7, 8)),  Choice::make<Choice::longs>(vector<int64_t>{-9})};
    value.queue.size = 10;
    REQUIRE(value.holder.setParcelable(point(11, 12)) == OK);
    value.next = std::make_unique<Everything>();
    value.next->number = 13;
    return value;
}

static PersistableBundle sampleBundle() {
    PersistableBundle inner, bundle;
    inner.putInt(S(u"deep"), 1);
    bundle.putPersistableBundle(S(u"bundle"), inner);
    bundle.putPersistableBundle(S(u"empty"), PersistableBundle());
    bundle.putBoolean(S(u"bool"), true);
    bundle.putInt(S(u"int"), -2);
    bundle.putLong(S(u"long"), 1LL << 40);
    bundle.putDouble(S(u"double"), 0.5);
    bundle.putString(S(u"string"), S(u"text"));
    bundle.putBooleanVector(S(u"bools"), {true, false});
    bundle.putIntVector(S(u"ints"), {1, 2});
    bundle.putLongVector(S(u"longs"), {3});
    bundle.putDoubleVector(S(u"doubles"), {0.25});
    bundle.putStringVector(S(u"strings"), {S(u"a"), S(u"")});
    return bundle;
}

static base::unique_fd fileOf(off_t size) {
    base::unique_fd file(memfd_create("interop", 0));
    REQUIRE(ftruncate(file.get(), size) == 0);
    return file;
}

static int64_t sizeOf(const ParcelFileDescriptor& file) {
    struct stat info;
    return fstat(file.get(), &info) == 0 ? info.st_size : -1;
}

static ParcelFileDescriptor copyOf(const ParcelFileDescriptor& file) { return ParcelFileDescriptor(base::unique_fd(dup(file.get()))); }

class Service : public BnInterop {
    std::atomic<int> posted = 0;

    Status describe(bool flag, int8_t small, char16_t letter, int32_t number, int64_t wide, float real, double precise, Level level,
                    std::string* result) override {
        *result = String8::format("%d %d %d %d %lld %d %d %d", flag, small, letter, number, (long long)wide, int(real * 4),
                                  int(precise * 4), int(level)).c_str();
        return Status::ok();
    }

    Status defaults(Everything*) override { return Status::ok(); }

    Status sample(const Everything& value, Everything* result) override {
        return same(value, makeSample(*result)) ? Status::ok() : Status::fromExceptionCode(Status::EX_ILLEGAL_ARGUMENT);
    }

    Status reverse(const vector<int32_t>& input, vector<int32_t>* repeated, vector<int32_t>* grown, vector<int32_t>* result) override {
        result->assign(input.rbegin(), input.rend());
        repeated->push_back(repeated->size());
        grown->push_back(9);
        return Status::ok();
    }

    Status fill(vector<Point>* points, optional<vector<optional<String16>>>* maybe, std::array<std::array<uint8_t, 2>, 2>* square,
                vector<String16>* names) override {
        for (size_t i = 0; i < points->size(); i++) (*points)[i].x = i;
        if (maybe->has_value()) maybe->reset();
        else *maybe = {{nullopt, S(u"b")}};
        *square = {{{1, 2}, {3, 255}}};
        *names = {S(u"n")};
        return Status::ok();
    }

    Status move(const Point& by, Point* moved, Point* before, Choice* sum, Point* result) override {
        *before = *moved;
        *moved = point(moved->x + by.x, moved->y + by.y);
        sum->set<Choice::number>(moved->x + moved->y);
        *result = by;
        return Status::ok();
    }

    Status nullables(const optional<String16>& text, const optional<Point>& at, const optional<vector<uint8_t>>& bytes,
                     const sp<IBinder>& binder, optional<String16>* result) override {
        if (at && bytes && binder) *result = text;
        return Status::ok();
    }

    Status extend(const Extendable& value, Extendable* result) override {
        std::shared_ptr<Extension> found;
        REQUIRE(value.extension.getParcelable(&found) == OK && found);
        REQUIRE(result->extension.setParcelable(extension(found->level * 2)) == OK);
        result->after = value.after;
        return Status::ok();
    }

    Status count(const PersistableBundle& bundle, PersistableBundle* result) override {
        *result = bundle;
        result->putInt(S(u"count"), bundle.size());
        return Status::ok();
    }

    Status swap(const Custom& first, const Custom& second, vector<Custom>* result) override {
        *result = {second, first};
        return Status::ok();
    }

    Status use(const Handles& handles, vector<int64_t>* results, Handles* result) override {
        for (const sp<IListener>& listener : {handles.listener, handles.listeners.at(0)}) {
            int32_t doubled;
            REQUIRE(listener->twice(21, &doubled).isOk());
            results->push_back(doubled);
        }
        results->push_back(sizeOf(handles.file));
        results->push_back(sizeOf(handles.files.at(0)));
        result->binder = handles.binder;
        result->listener = handles.listener;
        result->file = copyOf(handles.file);
        result->listeners = handles.listeners;
        result->binders = handles.binders;
        result->someBinders = handles.someBinders;
        result->files.push_back(copyOf(handles.files[0]));
        return Status::ok();
    }

    Status reopen(base::unique_fd file, ParcelFileDescriptor* result) override {
        result->reset(std::move(file));
        return Status::ok();
    }

    Status post(int32_t value, const sp<INested>& callback) override {
        posted = value;
        return callback->done();
    }

    Status lastPosted(int32_t* result) override {
        *result = posted;
        return Status::ok();
    }

    Status fail() override { return Status::fromServiceSpecificError(FAILURE, "as asked"); }
};

struct Listener : BnListener {
    Status twice(int32_t value, int32_t* result) override {
        *result = value * 2;
        return Status::ok();
    }
};

struct Done : IInterop::BnNested {
    std::promise<void> called;

    Status done() override {
        called.set_value();
        return Status::ok();
    }
};

struct Recorder : BBinder {
    sp<IBinder> target;

    explicit Recorder(sp<IBinder> target) : target(target) {}

    status_t onTransact(uint32_t code, const Parcel& data, Parcel* reply, uint32_t flags) override {
        // A one-way call is printed first, as whatever follows it may be printed before it returns.
        bool oneWay = flags & FLAG_ONEWAY;
        if (oneWay) printf("call %u %s -\n", code, hex(&data).c_str());
        status_t status = target->transact(code, data, reply, flags);
        if (!oneWay) printf("call %u %s %s\n", code, hex(&data).c_str(), hex(reply).c_str());
        return status;
    }
};

static void checkPrimitives(const sp<IInterop>& service) {
    std::string text;
    CALL(describe(true, -3, u'\u4E2D', -4, -(1LL << 40), 1.25f, -2.5, Level::LOW, &text));
    REQUIRE(text == "1 -3 20013 -4 -1099511627776 5 -10 -1");

    Everything defaults;
    CALL(defaults(&defaults));
    REQUIRE(same(defaults, Everything()));
}

static void checkHolders(const sp<IInterop>& service) {
    Everything sent, sample;
    CALL(sample(makeSample(sent), &sample));
    REQUIRE(same(sample, sent));

    Extendable extendable, extended;
    std::shared_ptr<Extension> found;
    REQUIRE(extendable.extension.setParcelable(extension(4)) == OK);
    extendable.after = 5;
    CALL(extend(extendable, &extended));
    REQUIRE(extended.after == 5 && extended.extension.getParcelable(&found) == OK && *found == extension(8));
}

static void checkUnstructured(const sp<IInterop>& service) {
    PersistableBundle expected = sampleBundle(), counted;
    expected.putInt(S(u"count"), 12);
    CALL(count(sampleBundle(), &counted));
    REQUIRE(counted == expected);

    Custom first, second;
    vector<Custom> swapped;
    first.number = 1, first.text = "one", second.number = 2, second.text = "four";
    CALL(swap(first, second, &swapped));
    REQUIRE(swapped.size() == 2 && same(swapped[0], second) && same(swapped[1], first));
}

static void checkDirections(const sp<IInterop>& service) {
    vector<int32_t> repeated{5, 5}, grown{8}, reversed;
    CALL(reverse({1, 2, 3}, &repeated, &grown, &reversed));
    REQUIRE((reversed == vector{3, 2, 1} && repeated == vector{0, 0, 2} && grown == vector{8, 9}));

    vector<Point> points(2);
    optional<vector<optional<String16>>> maybe;
    std::array<std::array<uint8_t, 2>, 2> square;
    vector<String16> names;
    CALL(fill(&points, &maybe, &square, &names));
    REQUIRE((points == vector{point(0, -1), point(1, -1)} && !maybe->at(0) && maybe->at(1) == S(u"b")));
    REQUIRE(square[0][1] == 2 && square[1][1] == 255 && names == vector{S(u"n")});
    CALL(fill(&points, &maybe, &square, &names));
    REQUIRE(!maybe);

    Point moved = point(10, 20), before, by;
    Choice sum;
    CALL(move(point(1, 2), &moved, &before, &sum, &by));
    REQUIRE(by == point(1, 2) && moved == point(11, 22) && before == point(10, 20) && sum.get<Choice::number>() == 33);
}

static void checkObjects(const sp<IInterop>& service) {
    sp<Listener> listener = sp<Listener>::make();
    optional<String16> text;
    CALL(nullables(nullopt, nullopt, nullopt, nullptr, &text));
    REQUIRE(!text);
    CALL(nullables(S(u"all"), point(1, 1), vector<uint8_t>{1}, listener, &text));
    REQUIRE(text == S(u"all"));

    Handles handles, returned;
    handles.binder = listener;
    handles.listener = listener;
    handles.file.reset(fileOf(3));
    handles.listeners = {listener};
    handles.binders = {listener};
    handles.someBinders = {{nullptr, listener}};
    handles.files.emplace_back(fileOf(5));
    vector<int64_t> results;
    CALL(use(handles, &results, &returned));
    REQUIRE((results == vector<int64_t>{42, 42, 3, 5}) && sizeOf(returned.file) == 3 && sizeOf(returned.files.at(0)) == 5);
    REQUIRE(returned.binder == listener && returned.listener == listener && returned.someBinders == handles.someBinders);

    ParcelFileDescriptor reopened;
    CALL(reopen(fileOf(7), &reopened));
    REQUIRE(sizeOf(reopened) == 7);

    sp<Done> done = sp<Done>::make();
    int32_t posted;
    CALL(post(6, done));
    done->called.get_future().wait();
    CALL(lastPosted(&posted));
    REQUIRE(posted == 6);
}

static void check(const sp<IBinder>& binder, bool onKernel) {
    sp<IInterop> service = sp<BpInterop>::make(binder);
    checkPrimitives(service);
    if (onKernel) checkHolders(service);  // libbinder cannot read a filled holder from a socket.
    checkUnstructured(service);
    checkDirections(service);
    checkObjects(service);
    // Android 13's aidl generates these two requests in the driver's format, whatever the transport.
    if (onKernel) REQUIRE(service->getInterfaceVersion() == 3 && service->getInterfaceHash() == "c0ffee");
    Status failure = service->fail();
    REQUIRE(failure.serviceSpecificErrorCode() == IInterop::FAILURE && failure.exceptionMessage() == "as asked");
    puts("passed");
}

int main(int argc, char** argv) {
    REQUIRE(argc == 4);
    setvbuf(stdout, nullptr, _IOLBF, 0);
    bool isServer = argv[1] == std::string("server");
    const String16 name = S(u"interop");
    const auto fdMode = RpcSession::FileDescriptorTransportMode::UNIX;
    if (argv[2] == std::string("kernel")) {
        ProcessState::initWithDriver(argv[3])->startThreadPool();
        if (isServer) {
            REQUIRE(defaultServiceManager()->addService(name, sp<Recorder>::make(sp<Service>::make())) == OK);
            puts("ready");
            IPCThreadState::self()->joinThreadPool();
        }
        check(sp<Recorder>::make(defaultServiceManager()->checkService(name)), true);
    } else if (isServer) {
        sp<RpcServer> server = RpcServer::make();
        server->setMaxThreads(2);
        server->setSupportedFileDescriptorTransportModes({fdMode});
        server->setRootObject(sp<Service>::make());
        REQUIRE(server->setupUnixDomainServer(argv[3]) == OK);
        puts("ready");
        server->join();
    } else {
        sp<RpcSession> session = RpcSession::make();
        session->setMaxIncomingThreads(1);
        session->setFileDescriptorTransportMode(fdMode);
        REQUIRE(session->setupUnixDomainClient(argv[3]) == OK);
        check(session->getRootObject(), false);
    }
    _exit(0);
}
