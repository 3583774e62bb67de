package cases;

union Tree {
    int leaf;
    @nullable Tree only;
    Tree[] children;
}
