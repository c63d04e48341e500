import os

DefaultEnvironment(tools=[])
env = Environment(tools=["cart"])

env.Cartridge("build/hello/cart.bin", "examples/hello/pack.json")
env.Cartridge("build/game/cart.bin", "examples/game/pack.json", strict=True, max_size="4M")
env.Cartridge("build/rooms/cart.bin", "examples/rooms/pack.json", strict=True)
env.Cartridge("build/board-check/cart.bin", "examples/board-check/pack.json", strict=True)
env.Cartridge("build/ide/cart.bin", "examples/ide/layers.cart")
env.PrometeuCartridge("build/prometeu/cartridge", "examples/prometeu/manifest.json")
env.AwtkAssets("examples/awtk/project.json", output="build/awtk")

host = Environment(tools=["default", "cart"], ENV=dict(os.environ))
if host.WhereIs(host.subst("$CC")):
    firmware = "examples/firmware/SConscript"
    SConscript(firmware, variant_dir="build/firmware", duplicate=False, exports={"env": host})
else:
    print("Skipping examples/firmware: no C compiler was found.")
