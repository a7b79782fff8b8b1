// Hold fills 200 MiB of its heap, says so, and waits for the end of its input.
class Hold {
	static void Main() {
		var blocks = new byte[3200][];
		for (int i = 0; i < blocks.Length; i++) {
			blocks[i] = new byte[64 << 10];
			System.Array.Fill(blocks[i], (byte) 1);
		}
		System.Console.WriteLine("ready");
		System.Console.In.Read();
		System.GC.KeepAlive(blocks);
	}
}
