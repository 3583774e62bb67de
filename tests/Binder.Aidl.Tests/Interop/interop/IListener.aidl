package interop;

@Descriptor(value="interop.RenamedListener")
@SensitiveData
interface IListener {
    int twice(int value);
}
