import com.sun.net.httpserver.HttpServer;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.concurrent.ThreadLocalRandom;

// Service keeps -Dentries of about 140 bytes in a map. A request to -Dport on this host reads 2000 of them at random.
public class Service {
	public static void main(String[] arguments) throws Exception {
		int entries = Integer.getInteger("entries", 8_000_000);
		HashMap<Integer, long[]> map = new HashMap<>(2 * entries);
		for (int i = 0; i < entries; i++) {
			map.put(i, new long[8]);
		}
		System.setProperty("sun.net.httpserver.nodelay", "true");
		InetSocketAddress address = new InetSocketAddress(InetAddress.getLoopbackAddress(), Integer.getInteger("port", 8080));
		HttpServer server = HttpServer.create(address, 0);
		server.createContext("/", exchange -> {
			long sum = 0;
			for (int i = 0; i < 2000; i++) {
				sum += map.get(ThreadLocalRandom.current().nextInt(entries))[0];
			}
			exchange.sendResponseHeaders(sum == 0 ? 204 : 500, -1);
			exchange.close();
		});
		server.start();
	}
}
