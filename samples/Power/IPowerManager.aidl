package android.os;

/** The one method of Android's power manager that this sample calls. */
interface IPowerManager {
    /** The id is the stand-in's: its code, 10000, is no method of any real power manager. */
    void shutdown(boolean confirm, String reason, boolean wait) = 9999;
}
