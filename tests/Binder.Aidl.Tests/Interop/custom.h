// The C++ type behind Custom.aidl.
#pragma once

#include <binder/Parcel.h>

#include <string>

namespace interop {

struct Custom : android::Parcelable {
    int32_t number = 0;
    std::string text;

    android::status_t writeToParcel(android::Parcel* parcel) const override {
        parcel->writeInt32(number);
        return parcel->writeCString(text.c_str());
    }

    android::status_t readFromParcel(const android::Parcel* parcel) override {
        number = parcel->readInt32();
        const char* read = parcel->readCString();
        if (read == nullptr) return android::BAD_VALUE;
        text = read;
        return android::OK;
    }
};

}  // namespace interop
