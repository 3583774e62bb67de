package cases;

@EnforcePermission("READ")
interface IGuarded {
    int read();
    @EnforcePermission(anyOf={"WRITE", "ADMIN"}) void write();
}
