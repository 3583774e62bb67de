package cases;

@SensitiveData
parcelable Secret {
    int pin;
}
