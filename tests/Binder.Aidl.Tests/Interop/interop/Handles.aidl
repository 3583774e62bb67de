package interop;

import interop.IListener;

parcelable Handles {
    IBinder binder;
    IListener listener;
    @nullable IListener noListener;
    ParcelFileDescriptor file;
    @nullable ParcelFileDescriptor noFile;
    IListener[] listeners;
    List<IBinder> binders;
    @nullable IBinder[] someBinders;
    List<ParcelFileDescriptor> files;
}
