// Decodes Parcels with libbinder and the code that Android's aidl generates from interop/, for DecodingComparisonTests.cs.
//
// Each line of input is "TYPE PARCEL", in hex, with B for a binder and F for a file descriptor. Each line of output is "error STATUS",
// "abort", or "ok POSITION HEX" with the value encoded again.

#include <binder/Binder.h>
#include <binder/Parcel.h>
#include <binder/PersistableBundle.h>
#include <binder/ProcessState.h>
#include <binder/Status.h>
#include <interop/Everything.h>
#include <interop/Extendable.h>
#include <interop/Handles.h>
#include <linux/android/binder.h>

#include <csetjmp>
#include <csignal>
#include <cstdarg>
#include <functional>
#include <iostream>
#include <map>

using namespace android;
using std::optional;
using std::vector;
using Codec = std::function<status_t(const Parcel&, Parcel&)>;

// A Parcel with objects needs a ProcessState, but no call is made, so a driver that only states its version is enough.
extern "C" int ioctl(int, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    if (request == BINDER_VERSION) va_arg(arguments, binder_version*)->protocol_version = BINDER_CURRENT_PROTOCOL_VERSION;
    va_end(arguments);
    return 0;
}

#define CODEC(read, write, ...)                            \
    [](const Parcel& in, Parcel& out) {                    \
        __VA_ARGS__ value{};                               \
        status_t status = in.read(&value);                 \
        return status == OK ? out.write(value) : status;   \
    }

static const std::map<std::string, Codec> codecs = {
    {"boolean", CODEC(readBool, writeBool, bool)},
    {"byte", CODEC(readByte, writeByte, int8_t)},
    {"char", CODEC(readChar, writeChar, char16_t)},
    {"long", CODEC(readInt64, writeInt64, int64_t)},
    {"double", CODEC(readDouble, writeDouble, double)},
    {"String", CODEC(readString16, writeString16, String16)},
    {"String?", CODEC(readString16, writeString16, optional<String16>)},
    {"Utf8", CODEC(readUtf8FromUtf16, writeUtf8AsUtf16, std::string)},
    {"String8", CODEC(readString8, writeString8, String8)},
    {"boolean[]", CODEC(readBoolVector, writeBoolVector, vector<bool>)},
    {"byte[]?", CODEC(readByteVector, writeByteVector, optional<vector<uint8_t>>)},
    {"char[]", CODEC(readCharVector, writeCharVector, vector<char16_t>)},
    {"long[]", CODEC(readInt64Vector, writeInt64Vector, vector<int64_t>)},
    {"String[]?", CODEC(readString16Vector, writeString16Vector, optional<vector<optional<String16>>>)},
    {"IBinder?", CODEC(readNullableStrongBinder, writeStrongBinder, sp<IBinder>)},
    {"ParcelFileDescriptor", CODEC(readParcelable, writeParcelable, os::ParcelFileDescriptor)},
    {"PersistableBundle", CODEC(readParcelable, writeParcelable, os::PersistableBundle)},
    {"Point", CODEC(readParcelable, writeParcelable, interop::Point)},
    {"Choice", CODEC(readParcelable, writeParcelable, interop::Choice)},
    {"Everything", CODEC(readParcelable, writeParcelable, interop::Everything)},
    {"Extendable", CODEC(readParcelable, writeParcelable, interop::Extendable)},
    {"Handles", CODEC(readParcelable, writeParcelable, interop::Handles)},
    {"CString",
     [](const Parcel& in, Parcel& out) {
         const char* text = in.readCString();
         return text ? out.writeCString(text) : BAD_VALUE;
     }},
    {"Status",
     [](const Parcel& in, Parcel& out) {
         binder::Status value;
         status_t status = value.readFromParcel(in);
         return status == OK ? value.writeToParcel(&out) : status;
     }},
};

static void fill(Parcel& parcel, const std::string& text) {
    static const sp<IBinder> binder = sp<BBinder>::make();
    for (size_t i = 0; i < text.size(); i += text[i] == 'B' || text[i] == 'F' ? 1 : 8) {
        if (text[i] == 'B') {
            parcel.writeStrongBinder(binder);
        } else if (text[i] == 'F') {
            parcel.writeFileDescriptor(STDERR_FILENO);
        } else {
            parcel.writeUint32(__builtin_bswap32(std::stoul(text.substr(i, 8), nullptr, 16)));
        }
    }

    parcel.setDataPosition(0);
}

int main() {
    ProcessState::initWithDriver("/dev/zero");

    // libbinder ends its process over some Parcels, which is a result to report like any other.
    static sigjmp_buf next_line;
    signal(SIGABRT, [](int) { siglongjmp(next_line, 1); });
    if (sigsetjmp(next_line, 1)) printf("abort\n");
    for (std::string line; std::getline(std::cin, line);) {
        size_t space = line.find(' ');
        Parcel in, out;
        fill(in, line.substr(space + 1));
        if (status_t status = codecs.at(line.substr(0, space))(in, out); status != OK) {
            printf("error %d\n", status);
            continue;
        }

        printf("ok %zu ", in.dataPosition());
        for (size_t i = 0; i < out.dataSize(); i++) printf("%02x", out.data()[i]);
        printf("\n");
    }
}
