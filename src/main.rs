fn main() {
    rmake::main()
}
