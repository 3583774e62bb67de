package sample;

/** Strings by key, in memory. */
interface IStore {
    /** The service-specific error for a key that has no value. */
    const int ERROR_NO_SUCH_KEY = 1;
    /** The service-specific error for a new key in a full store. */
    const int ERROR_FULL = 2;

    void put(String key, String value);
    String get(String key);
    /** Waits up to 10 s for a key to have a value. Null if it has none in time. */
    @nullable String waitFor(String key, int timeoutMillis);
}
