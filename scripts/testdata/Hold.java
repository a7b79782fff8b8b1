// Hold fills 100 MiB of its heap, or -Dblocks of 256 KiB, says so, and waits for the end of its input.
public class Hold {
	public static void main(String[] arguments) throws Exception {
		byte[][] blocks = new byte[Integer.getInteger("blocks", 400)][];
		for (int i = 0; i < blocks.length; i++) {
			blocks[i] = new byte[256 << 10];
			java.util.Arrays.fill(blocks[i], (byte) 1);
		}
		System.out.println("ready");
		System.in.read();
		java.lang.ref.Reference.reachabilityFence(blocks);
	}
}
