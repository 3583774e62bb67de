package interop;

parcelable Custom cpp_header "custom.h";
